from collections import Counter

import numpy as np
import pytest
from scipy.signal import welch

from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.factors.noises import GENERATED, power
from hsmm_fst.formats.audio import read_audio
from hsmm_fst.formats.transcripts import read_transcripts
from tests.sounds import save, voice, write_files


@pytest.fixture
def data(tmp_path):
    files = {f"u{n}.wav": voice(seed=n) for n in range(6)}
    files["wav.scp"] = "".join(f"u{n} u{n}.wav\n" for n in range(6))
    return write_files(tmp_path / "data", files | {"text": "u0 yes\n", "spk2gender": "u0 f\n"})


def ratio(speech, mixed):
    return 10 * np.log10(power(speech) / power(mixed - speech))


@pytest.mark.parametrize("noise", [*GENERATED, "babble", "street.wav", "road=street.wav"])
def test_noise_is_mixed_at_the_ratio_and_labelled(cli, data, tmp_path, monkeypatch, noise):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "street.wav", np.random.default_rng(0).normal(0, 99, 2000), 8000)
    assert not cli("augment", data, "--out=out", "--noise", noise, "--snr=20,5", "--clean").status
    kinds, steps = (read_transcripts(f"out/utt2{name}") for name in ("noise", "snr"))
    label = noise.partition("=")[0].removesuffix(".wav")
    parts = Counter(kinds[key] + steps[key] for key in kinds)
    assert parts == {(label, "21"): 2, (label, "6"): 2, ("clean", "clean"): 2}
    for utterance in read_corpus("out").utterances:
        speech, mixed = read_audio(data / f"{utterance.id}.wav")[0], read_audio(utterance.audio)[0]
        if wanted := {"21": 20, "6": 5}.get(steps[utterance.id][0]):
            assert ratio(speech, mixed) == pytest.approx(wanted, abs=0.01)
        else:
            assert np.array_equal(speech, mixed)
    assert read_transcripts("out/text") == {"u0": ("yes",)}
    assert read_transcripts("out/spk2gender") == {"u0": ("f",)}


def test_the_seed_alone_decides_the_noise(cli, data, tmp_path):
    def mixed(*options):
        cli("augment", data, "--out", tmp_path / "out", "--noise=babble", "--snr=0", *options)
        return (tmp_path / "out/wav/u3.wav").read_bytes()

    assert mixed("--jobs=1") == mixed("--jobs=2") != mixed("--seed=1")


def test_each_phone_and_pause_of_a_segment_gets_its_own_ratio(cli, data, tmp_path):
    write_files(data, {"segments": "../x u0 0.25 1\n", "p.ctm": "u0 1 0.3 0.05 ?\nu0 1 .35 .3 a\n"})
    out, options = tmp_path / "out", ("--noise=white", "--snr=10", "--phones", data / "p.ctm")
    cli("augment", data, "--out", out, *options)
    speech = read_audio(data / "u0.wav", start=0.25)[0]
    mixed = read_audio(out / "wav/%2E.%2Fx.wav")[0]
    rows = [line.split()[2:] for line in (out / "phone_snr.ctm").read_text().splitlines()]
    assert [row[0] for row in rows] == ["0.000", "0.050", "0.100", "0.400"]
    for start, length, label in np.array(rows, float):
        part = slice(round(16000 * start), round(16000 * (start + length)))
        assert label % 3 == 0 and abs(label - ratio(speech[part], mixed[part])) <= 1.51


@pytest.mark.parametrize(("kind", "per_octave"), [("white", 0), ("pink", -3), ("brown", -6)])
def test_colours(kind, per_octave):
    hertz, density = welch(GENERATED[kind](64000, 16000, np.random.default_rng(0), None), 16000)
    slope = np.polyfit(np.log2(hertz[5:-1]), 10 * np.log10(density[5:-1]), 1)[0]
    assert slope == pytest.approx(per_octave, abs=0.2)


def test_loud_noise_does_not_clip_and_bad_audio_is_listed(cli, data, tmp_path):
    write_files(data, {"u1.wav": b"not audio", "u2.wav": np.zeros(800)})
    result = cli("augment", data, "--out", tmp_path / "out", "--noise=white", "--snr=-30")
    assert "4 utterances done, 2 skipped" in result.err
    assert (np.abs(read_audio(tmp_path / "out/wav/u0.wav")[0]) >= 32767).sum() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out=out --noise=pnk --snr=5", "did you mean 'pink'"),
        ("--out=out --noise=pink --snr=nan", "give decibels"),
        ("--out=data --noise=pink --snr=5", "holds other files"),
        ("--out=out --noise=quiet.wav --snr=5", "quiet is silent"),
    ],
)
def test_mistakes_get_one_line(cli, data, monkeypatch, options, message):
    monkeypatch.chdir(data.parent)
    save(data.parent / "quiet.wav", np.zeros(800))
    result = cli("augment", "data", *options.split())
    assert result.status and message in result.err and result.err.count("\n") == 1
