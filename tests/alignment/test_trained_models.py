"""From users' kinds of corpus, through `train`, to alignments."""

import json

import numpy as np

import hsmm_fst
from hsmm_fst.api.alignment import align
from tests.sounds import write_files
from tests.speech import make_corpus, say, sentence, write_speech

IPA = str.maketrans("aeiomkst", "ɑɛɪɔɱʔʃθ")
SMALL = {"triphones": False, "iterations": 2}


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
    assert "22 utterances done, 2 skipped" in trained.err
    assert "42 (1)" in trained.err

    new = say([0.3, "tomase", 0.3])
    write_speech(data / "ann", "new", new, "Θɔɱɑʃɛ.")
    assert "23 utterances done, 2 skipped" in cli("align", model, data, "--out", out).err
    found = json.loads((out / "alignments.json").read_text(encoding="utf-8"))
    assert worst_error(found["paused"], paused) < 0.04
    assert [phone["text"] for phone in found["new"]["words"][0]["phones"]] == list("θɔɱɑʃɛ")
    assert " ʃ\n" in (out / "phones.ctm").read_text(encoding="utf-8")


def test_an_hmm_from_long_recordings_alone(tmp_path):
    corpus = make_corpus(tmp_path, 2, words=200)
    model = hsmm_fst.train(
        corpus.folder, corpus.lexicon, config=SMALL, duration="geometric", jobs=1
    )
    found = align(model, corpus.folder, jobs=1)
    assert max(worst_error(found[key], speech) for key, speech in corpus.truth.items()) < 0.04
