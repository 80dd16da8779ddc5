"""Files that the release 652d133 made with its `english` keep working with that name.

That release wrote everything in released/652d133. The speech is its English voice's, the graph has
a unigram of 23 words, the scores are those of the first recording, and the model was adapted to
other sentences by the same voice. Never rewrite them.
"""

import shutil
from pathlib import Path

import pytest
import soundfile

import hsmm_fst

FOLDER = Path(__file__).parent / "released/652d133"
GRAPH, SPEECH = FOLDER / "english-graph", FOLDER / "speech"
SAID = {file.stem: file.read_text() for file in SPEECH.glob("*.txt")}
RELEASED_ERRORS = 1  # of 20 words, in each of these ways of decoding: one "the" is dropped


def errors(words):
    assert words.keys() == SAID.keys()
    return hsmm_fst.score(SAID, words)["errors"]


@pytest.mark.parametrize("model", ["english", FOLDER / "english-adapted"], ids=["name", "adapted"])
def test_the_graph_decodes_no_worse(model):
    assert errors(hsmm_fst.decode(model, GRAPH, SPEECH, jobs=1)) <= RELEASED_ERRORS


def test_the_graph_takes_todays_scores():
    scores = hsmm_fst.log_likelihoods("english", SPEECH, adapt=False, jobs=1)
    words = {key: hsmm_fst.decode_scores(GRAPH, matrix) for key, matrix in scores.items()}
    assert errors(words) <= RELEASED_ERRORS


def test_the_graph_streams():
    stream = hsmm_fst.Stream("english", GRAPH)
    samples, _ = soundfile.read(SPEECH / "1.flac")
    assert stream.accept(samples) + stream.finish() == ("stop", "the", "music")


def test_the_adapted_model_aligns():
    aligned = hsmm_fst.align(FOLDER / "english-adapted", SPEECH, jobs=1)
    assert {key: found["flags"] for key, found in aligned.items()} == {key: [] for key in SAID}


@pytest.mark.parametrize("edited", [False, True])
def test_stored_scores_decode_and_a_stamped_output_is_replaced_unless_edited(cli, tmp_path, edited):
    out = shutil.copytree(FOLDER / "stamped", tmp_path / "out")
    if edited:
        (out / "text").write_text("1 stop that music\n")
    scores = FOLDER / "english-scores.ark"
    # So high a penalty changes the words, and a file that would not change is never kept.
    assert not cli("decode-scores", GRAPH, scores, "--out", out, "--insertion-penalty", 300).status
    assert (out / "text").read_text() != "1 stop the music\n"
    kept = [file.read_text() for file in out.glob("kept-by-hsmm-fst/*/text")]
    assert kept == ["1 stop that music\n"] * edited
    assert not cli("decode-scores", GRAPH, scores, "--out", out).status
    assert (out / "text").read_text() == "1 stop the music\n"
