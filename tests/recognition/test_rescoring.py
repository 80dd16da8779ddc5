from dataclasses import replace

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.formats.transcripts import read_transcripts
from hsmm_fst.model.durations import Limits
from hsmm_fst.recognition.rescoring import Hypothesis, NbestRescorer
from hsmm_fst.runner.run import open_run
from tests.speech import make_corpus


def test_the_right_hypothesis_rises(speech_model, tmp_path):
    corpus = make_corpus(tmp_path, 3, seed=5, words=3)
    right = tuple(corpus.truth["u000"].text.split())
    listed = [
        Hypothesis(words, np.array([graph, 0.0, 0.0]))
        for graph, words in enumerate([right[1:], ("sakimo",) * 50, (*right, "ma"), right])
    ]
    lists = {"u000": listed, "u001": listed[1:2], "other": listed}
    with open_run(speech_model, read_corpus(corpus.folder), 1) as run:
        features = run.features
        rescorer = NbestRescorer(speech_model, lists, features, speech_model.pronouncer(), False)
        skipped = rescorer.skipped(rescored := rescorer(Weights()))
    (found,) = rescored.values()
    assert (len(found), found[0].words, found[0].costs[0]) == (3, right, 3)
    assert found[0].total(Weights(1e9, 1)) > found[1].total(Weights(1e9, 1))
    causes = dict(skipped)
    assert "too short" in causes["u001"]
    assert "no lattice" in causes["u002"]
    assert "no audio" in causes["other"]


def test_a_model_gives_its_own_lattices_the_costs_of_the_decoder(
    cli, speech_model, speech_model_file, speech_corpus, tmp_path
):
    data, graph, first, second = (
        make_corpus(tmp_path, 3, seed=6).folder,
        *(tmp_path / n for n in "gab"),
    )
    hsmm_fst.estimate_lm(speech_corpus.folder.parent / "text", tmp_path / "lm", order=1)
    with_tails = replace(speech_model, limits=Limits(sigmas=4.0, tail=True))
    hsmm_fst.compile_graph(with_tails, tmp_path / "lm").save(graph)
    cli("decode", speech_model_file, graph, data, "--out", first, "--lattices", "-j", 1)
    assert cli("rescore-nbest", speech_model_file, first, data, "--out", second).status == 0
    assert read_transcripts(second / "text") == read_transcripts(tmp_path / "text")
    rescored = read_transcripts(second / "nbest.txt")
    rows = cli("lattice", "nbest", first / "lat.ark", "-n", 1).out.splitlines()[1:]
    assert len(rows) == 3
    for key, *costs in (row.split("\t")[:4] for row in rows):
        assert np.array(rescored[key][:3], float) == pytest.approx(np.array(costs, float), abs=0.1)
    refused = cli("rescore-nbest", speech_model_file, first, data, "--out", first)
    assert "would be lost" in refused.err
