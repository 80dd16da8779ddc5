import numpy as np

import hsmm_fst
from hsmm_fst.graph.arrays import sources


def test_the_probabilities_that_leave_each_state_have_the_same_sum(speech_model, tmp_path):
    hsmm_fst.estimate_lm({"u": "ma ma ma mesa ki kato so simi sakimo"}, tmp_path / "lm", order=1)
    fst = hsmm_fst.compile_graph(speech_model, tmp_path / "lm").search.fst
    sums = np.bincount(sources(fst), np.exp(-fst.weight), len(fst.final)) + np.exp(-fst.final)
    assert np.ptp(np.log(sums)) < 0.05
