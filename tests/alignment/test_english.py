"""The shipped model, and training that starts from it. Real speech comes from ../shared."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import hsmm_fst
from egs.english.local.boundaries import Gold, errors, read_times
from hsmm_fst.base.shipped import DATA
from hsmm_fst.model.scorer import all_scores
from hsmm_fst.training.seeding import borrowed_monophones
from tests.conftest import SHARED
from tests.sounds import write_files
from tests.speech import RATE, WORDS, make_corpus

QUICK = {"triphones": False, "iterations": 1}


@pytest.fixture(scope="module")
def gold():
    if not (folder := SHARED / "corpora/timit-sample").is_dir():
        pytest.skip("needs the hand-placed boundaries in ../shared/corpora/timit-sample")
    return Gold(folder)


def test_the_name_opens_a_small_model_with_a_card(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "english").mkdir()  # a folder of that name is no model
    shown = cli("info", "english").out
    assert all(part in shown for part in ("LibriSpeech", "CC BY 4.0", "limits:", "dev-other"))
    assert sum((DATA / f"english.{kind}").stat().st_size for kind in ("mdl", "g2p")) < 15e6
    assert hsmm_fst.Model.load("english").states == 3


def test_boundaries_are_near_the_hand_placed_ones(cli, gold, tmp_path):
    """The bounds, in ms, lie about 4% above the shipped model's errors."""
    for files in gold.parts["dev"]:
        shutil.copytree(files[0].parent, tmp_path / "data" / files[0].parent.name)
    out, keys = tmp_path / "out", [file.stem for files in gold.parts["dev"] for file in files]
    assert cli("align", "english", tmp_path / "data", "--out", out, "-j", 1).status == 0
    for tier, most in (("words", 17.4), ("phones", 11.0)):
        assert errors(gold.times[tier], read_times(out / f"{tier}.ctm"), keys).mean() < most
    assert mean_misfit(json.loads((out / "alignments.json").read_bytes())) < 0.068


def mean_misfit(alignments):
    """Boundaries hardly move as a model's Gaussians get worse, but this does."""
    return np.mean([each["misfit"] for each in alignments.values()])


def test_clear_speech_fits_closely():
    speech = Path(__file__).parents[1] / "released/652d133/speech"
    assert mean_misfit(hsmm_fst.align("english", speech, jobs=1)) < 0.053


def test_a_single_file_is_flagged_only_with_a_wrong_transcript(gold, tmp_path):
    right, wrong = gold.parts["dev"][0][:2]
    shutil.copyfile(right, audio := tmp_path / "u.wav")
    for source, flags in ((right, []), (wrong, ["mismatch"])):
        shutil.copyfile(source.with_suffix(".lab"), tmp_path / "u.lab")
        assert hsmm_fst.align("english", audio)["u"]["flags"] == flags


@pytest.mark.parametrize("sound", ["music", "roar"])
def test_words_keep_out_of_long_music_or_noise(gold, tmp_path, sound):
    audio, words = gold.join(gold.parts["dev"][0][2:4], tmp_path)
    (samples, rate), rng = soundfile.read(audio), np.random.default_rng(0)
    phase = (
        2 * np.pi * (220 * 2 ** (rng.integers(15, size=80) / 12)).repeat(rate // 4).cumsum() / rate
    )
    other = 0.04 * sum(np.sin(k * phase) / k for k in range(1, 7))
    other = other if sound == "music" else rng.normal(0, 0.02, len(other))
    cut = soundfile.info(gold.parts["dev"][0][2]).frames
    soundfile.write(audio, np.insert(samples, cut, other), rate)
    starts = np.array([start + 20 * (start > cut / rate) for start, *_ in words])
    tokens = [word for *_, word in words]
    tokens[unknown := int(starts.searchsorted(20)) - 1] = "<unk>"
    audio.with_suffix(".txt").write_text(" ".join(tokens))
    found = hsmm_fst.align("english", audio)["talk"]["words"]
    assert np.abs([word["start"] for word in found] - starts).max() < 0.15
    assert found[unknown]["end"] - found[unknown]["start"] < 1.5


def test_a_minute_of_letters_in_one_file(cli, gold, tmp_path):
    audio, words = gold.join(gold.parts["dev"][0] + gold.parts["dev"][1], tmp_path)
    assert soundfile.info(audio).duration > 60  # so it is cut, too
    trained = cli("train", audio, "--graphemes", "--out", tmp_path / "m", "-j", 1)
    assert "c = K / S / CH" in trained.err
    cli("align", tmp_path / "m", audio, "--out", tmp_path / "out")
    found = errors({"talk": words}, read_times(tmp_path / "out/words.ctm"), ["talk"])
    assert np.mean(found <= 50) > 0.75


def test_borrowed_states_score_as_their_sources():
    english = hsmm_fst.Model.load("english")
    seed = borrowed_monophones(english, {"ts": (("T", "S"),), "r": (("R",), ("D",))})
    x = np.random.default_rng(0).normal(size=(5, english.features.dimension)).astype(np.float32)
    new, old = (
        all_scores(model.scorer()(x)).reshape(5, -1, 3)
        for model in (seed, english.monophone_model())
    )
    t, s, r, d = (old[:, english.phones.index(phone)] for phone in "TSRD")
    assert np.allclose(new[:, 2], np.column_stack([t[:, 0], s[:, 1:]]), atol=1e-3)
    assert np.allclose(new[:, 3], np.logaddexp(r, d) - np.log(2), atol=1e-3)


def test_the_users_map_wins_and_is_kept(cli, tmp_path):
    made = make_corpus(tmp_path, 3, speakers=1)
    write_files(tmp_path, {"map": "k SH / K\nq T\n"})
    arguments = made.folder, "--lexicon", made.lexicon, "--out", tmp_path / "m", "-j", 1
    result = cli("train", *arguments, "--phone-map", tmp_path / "map")
    assert "k = SH / K, m = M" in result.err
    assert "no transcript has the phones q" in result.err and "too few to learn" in result.err
    assert '"k": "SH / K"' in json.dumps(json.loads(cli("info", tmp_path / "m", "--json").out))


def test_a_flat_start_on_little_speech_says_so(caplog, tmp_path):
    made = make_corpus(tmp_path, 3, speakers=1)
    signs = str.maketrans("aeiomkst", "!$%*+;<>")
    made.lexicon.write_text("".join(f"{w} {' '.join(w.translate(signs))}\n" for w in WORDS))
    model = hsmm_fst.train(made.folder, made.lexicon, config=QUICK, jobs=1)
    assert "flat start on so little speech" in caplog.text and "--phone-map" in caplog.text
    assert "start" not in model.training


@pytest.mark.parametrize("sound", ["zeros", "hiss", "hum"])
def test_silence_alone_is_refused(sound, tmp_path):
    samples = {
        "zeros": np.zeros(3 * RATE),
        "hiss": np.random.default_rng(0).normal(0, 100, 3 * RATE),
        "hum": 500 * np.sin(np.arange(3 * RATE) / 7),
    }[sound]
    write_files(tmp_path, {"u.wav": samples, "u.lab": "ma so"})
    with pytest.raises(hsmm_fst.InputError, match="only silence"):
        hsmm_fst.train(tmp_path, None, jobs=1)
