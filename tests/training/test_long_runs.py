"""Work that training must not do twice."""

import shlex

import pytest

import hsmm_fst
from hsmm_fst.training import cutting
from tests import speech
from tests.sounds import save

QUICK = {"iterations": 1, "lda": False, "triphones": False}


@pytest.mark.parametrize("stray_rate", [speech.RATE, 2 * speech.RATE])
def test_commands_run_once_unless_their_sample_rates_differ(tmp_path, stray_rate):
    truth, log = speech.make_corpus(tmp_path, 4, speakers=1).truth, tmp_path / "log"
    save(
        tmp_path / "data/s0/u000.wav",
        truth["u000"].samples.repeat(stray_rate // speech.RATE),
        stray_rate,
    )
    files = {key: shlex.quote(str(tmp_path / f"data/s0/{key}.wav")) for key in truth}
    lines = (
        f"{key} echo >> {shlex.quote(str(log))}; cat {file} |\n" for key, file in files.items()
    )
    (tmp_path / "wav.scp").write_text("".join(lines))
    model = hsmm_fst.train(tmp_path, tmp_path / "lexicon.txt", config=QUICK, allow_commands=True)
    assert model.features.rate == speech.RATE
    assert len(log.read_text()) == (4 if stray_rate == speech.RATE else 8)


def test_long_recordings_are_cut_once_and_inside_the_work_folder(tmp_path, monkeypatch):
    speech.write_speech(tmp_path / "data", "long", speech.sentence(150))
    (tmp_path / "lexicon.txt").write_text(speech.LEXICON)
    seen, train = [], cutting._monophones
    monkeypatch.setattr(cutting, "_monophones", lambda *a: seen.append(a[0]) or train(*a))
    flat = QUICK | {"start": "flat"}
    first, again = (
        hsmm_fst.train(
            tmp_path / "data", tmp_path / "lexicon.txt", config=flat, work=tmp_path / "w"
        )
        for _ in range(2)
    )
    assert len(seen) == 1 and all(str(tmp_path / "w") in item.matrix.path for item in seen[0].items)
    assert first.training["utterances"] > 2 and first.fingerprint() == again.fingerprint()
