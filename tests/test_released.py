"""Files of each released format version must keep opening, and keep giving the same words.

Each folder in released/ was written by that version from `tests.sampled` data. Never rewrite one.
The samples of the second versions are the first's, resaved; the graphs got beams of their own.
Only a model with an encoder has the third, and features/test_encoder.py opens that sample.
The model of the fourth has learnt pronunciations, and training/test_pronunciations.py opens it.
"""

import shutil
from pathlib import Path

import pytest

import hsmm_fst
from hsmm_fst.api.recognition import Search
from tests.sampled import sample_corpus

RELEASED = sorted(file.parent for file in Path(__file__).parent.glob("released/*/model"))


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", ["model", "adapted-model"])
def test_stored_models_and_graphs_still_recognise_and_align(folder, name, tmp_path):
    data, model = sample_corpus(tmp_path, 10, seed=5), hsmm_fst.Model.load(folder / name)
    for graph in ("graph", "on-the-fly-graph"):
        words = hsmm_fst.decode(model, hsmm_fst.Graph.load(folder / graph), data, jobs=1)
        assert hsmm_fst.score(data / "text", words)["errors"] == 0
    assert len(hsmm_fst.align(model, data, jobs=1)) == 10
    assert hsmm_fst.pronounce(model, "Dab") == [("dab", ("d", "a", "b"))]
    assert (model.language, bool(model.g2p)) == (
        (None, False) if folder.name == "1" else ("en", True)
    )


@pytest.mark.parametrize("name", ["graph", "on-the-fly-graph"])
def test_a_first_graph_is_searched_as_it_was_and_can_be_tuned_in_place(cli, name, tmp_path):
    graph = shutil.copytree(RELEASED[0] / name, tmp_path / "graph")
    for weights in (None, hsmm_fst.Weights(lm_weight=2)):
        options = Search(graph, weights).recogniser().options
        assert (options.beam, options.max_active) == (20, 7000)
    data = sample_corpus(tmp_path / "dev", 10, seed=5)
    assert cli("tune", RELEASED[0] / "model", graph, data, "--jobs", 1).status == 0
    assert hsmm_fst.Graph.load(graph).beams.max_active == 5000
