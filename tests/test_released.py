"""Files of each released format version must keep opening, and keep giving the same words.

Each folder in released/ was written by that version from `tests.sampled` data. Never rewrite one.
The graph's format did not change with the model's second, whose samples are the first's, resaved.
Only a model with an encoder has the third, and features/test_encoder.py opens that sample.
"""

from pathlib import Path

import pytest

import hsmm_fst
from tests.sampled import sample_corpus

RELEASED = sorted(file.parent for file in Path(__file__).parent.glob("released/*/model"))


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", ["model", "adapted-model"])
def test_stored_models_and_graphs_still_recognise_and_align(folder, name, tmp_path):
    data, model = sample_corpus(tmp_path, 10, seed=5), hsmm_fst.Model.load(folder / name)
    for graph in ("graph", "on-the-fly-graph"):
        stored = folder / graph if (folder / graph).exists() else RELEASED[0] / graph
        words = hsmm_fst.decode(model, hsmm_fst.Graph.load(stored), data, jobs=1)
        assert hsmm_fst.score(data / "text", words)["errors"] == 0
    assert len(hsmm_fst.align(model, data, jobs=1)) == 10
    assert hsmm_fst.pronounce(model, "Dab") == [("dab", ("d", "a", "b"))]
    assert (model.language, bool(model.g2p)) == (
        (None, False) if folder.name == "1" else ("en", True)
    )
