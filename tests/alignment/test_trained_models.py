"""From users' kinds of corpus, through `train`, to alignments."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hsmm_fst.api.alignment import align
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features.extraction import extract
from hsmm_fst.text.lexicon import read_lexicon
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.config import OutputConfig, TrainConfig
from hsmm_fst.training.cutting import cut_long
from hsmm_fst.training.schedule import Schedule
from tests.sounds import save, write_files
from tests.speech import RATE, make_corpus, say, sentence, write_speech

IPA = str.maketrans("aeiomkst", "ɑɛɪɔɱʔʃθ")


def worst_error(found, speech):
    times = [(word["start"], word["end"]) for word in found["words"]]
    return np.abs(np.array(times) - [word[:2] for word in speech.words]).max()


def test_a_messy_folder_without_a_lexicon(cli, tmp_path):
    data, model, out = tmp_path / "data", tmp_path / "model", tmp_path / "out"
    for n in range(20):
        speech = sentence(6, n)
        write_speech(data / "ann", f"u{n}", speech, speech.text.translate(IPA))
    paused = say([20, "mesa", "ki", 30, "toke", 20])
    write_speech(data / "ann", "paused", paused, paused.text.translate(IPA))
    write_speech(data / "ann", "number", say([0.3, "ma", "sote", 0.3]), "ɱɑ 42")
    write_speech(data / "ann", "short", say(["ma"]), "ʃɔ " * 20)
    write_files(data, {"ann/junk.wav": b"junk", "ann/junk.lab": "ʃɔ"})
    config = write_files(tmp_path, {"c": "triphones = false\niterations = 2"}) / "c"
    trained = cli("train", data, "--graphemes", "--out", model, "--config", config, "-j", 1)
    assert trained.status == 0
    assert "23 utterances done, 2 skipped" in trained.err  # the long one is cut in two
    assert trained.err.count("spoken noise") == 1
    assert "42 (1)" in trained.err

    new = say([0.3, "tomase", 0.3])
    write_speech(data / "ann", "new", new, "Θɔɱɑʃɛ.")
    assert "23 utterances done, 2 skipped" in cli("align", model, data, "--out", out).err
    found = json.loads((out / "alignments.json").read_text(encoding="utf-8"))
    assert worst_error(found["paused"], paused) < 0.04
    assert [phone["text"] for phone in found["new"]["words"][0]["phones"]] == list("θɔɱɑʃɛ")
    assert " ʃ\n" in (out / "phones.ctm").read_text(encoding="utf-8")


def test_long_recordings_are_cut_between_words_without_a_model(tmp_path, monkeypatch):
    made, config = make_corpus(tmp_path, 1, words=220), TrainConfig()
    write_speech(made.folder, "short", sentence(3))
    corpus, lexicon = read_corpus(made.folder), Pronouncer(read_lexicon(made.lexicon))
    features = extract(corpus, config.features, tmp_path)
    items = cut_long(features, lexicon, config, tmp_path, Workers()).items
    short, *pieces = (item.utterance for item in items)
    first = round(pieces[1].start * 100)
    assert (items[2].load() == features.items[1].load()[first : first + items[2].frames]).all()
    assert short == corpus.utterances[0]
    middles = [((start + end) / 2, word) for start, end, word in made.truth["u000"].words]
    assert sum(len(piece.words) for piece in pieces) == len(middles)
    for piece in pieces:
        assert piece.end - piece.start < 21
        assert piece.words == tuple(word for at, word in middles if piece.start < at < piece.end)
    uncut = replace(features, items=features.items[:1])
    assert cut_long(uncut, lexicon, config, tmp_path, Workers()) is uncut

    # The cuts are kept for a run that would train the same monophones, and for no other.
    monkeypatch.setattr(Schedule, "start", lambda _: 1 / 0)
    again = cut_long(features, lexicon, replace(config, iterations=2), tmp_path, Workers())
    assert again.items == items
    changed = replace(config, outputs=OutputConfig(mixtures=2))
    with pytest.raises(ZeroDivisionError):
        cut_long(features, lexicon, changed, tmp_path, Workers())


def test_an_adaptive_model_is_fitted_to_a_changed_voice(speech_model, tmp_path):
    speech = sentence(60, 8)
    path = write_speech(tmp_path, "u", speech)
    save(path, speech.samples, round(0.92 * RATE))  # slower and lower
    adaptive = replace(
        speech_model, streams=(replace(speech_model.streams[0], canonical=speech_model.mixtures),)
    )
    plain, adapted = (align(model, path)["u"] for model in (speech_model, adaptive))
    assert adapted["misfit"] < plain["misfit"]
    slowed = speech._replace(words=[(a / 0.92, b / 0.92, word) for a, b, word in speech.words])
    assert worst_error(adapted, slowed) < 0.04


def test_validate_takes_graphemes_as_train_does(cli, tmp_path):
    write_speech(tmp_path, "u", sentence(2), "ɱɑ 42")
    result = cli("validate", tmp_path, "--graphemes", "--json")
    assert result.status == 0
    assert [problem["subject"] for problem in json.loads(result.out)["problems"]] == ["42"]
