import numpy as np
import pytest

from egs.arctic.local import full_covariance as full
from egs.arctic.local import scoring
from hsmm_fst.features.deltas import DIFFERENCES
from tests.voiced import RATE, spoken


def test_full_covariance_generation_equals_a_dense_solve():
    rng, frames, size = np.random.default_rng(0), 9, 3
    means, leaves = rng.normal(size=(4, 3 * size)), rng.integers(4, size=frames)
    precisions = full.Precisions(rng.normal(size=(9, 9)), rng.uniform(0.5, 2, (4, 9)))
    matrix, right = 0, 0
    for t, leaf in enumerate(leaves):
        window = np.kron(DIFFERENCES @ np.eye(3, frames, t - 1), np.eye(size))
        root = np.linalg.inv(precisions.transform)
        seen = slice(size if t in (0, frames - 1) else None)
        covariance = (root * precisions.variances[leaf] @ root.T)[seen, seen]
        weighted = window[seen].T @ np.linalg.inv(covariance)
        matrix, right = matrix + weighted @ window[seen], right + weighted @ means[leaf, seen]
    expected = np.linalg.solve(matrix, right).reshape(frames, size)
    np.testing.assert_allclose(full.trajectory(precisions, leaves, means), expected, atol=1e-6)


def test_a_semi_tied_transform_finds_the_rotation_that_the_leaves_share():
    rng = np.random.default_rng(0)
    leaves, mixing = np.arange(8000) % 4, rng.normal(size=(3, 3))
    x = rng.normal(size=(8000, 3)) * rng.uniform(0.3, 3, (4, 3))[leaves] @ mixing.T
    scatter = full.Scatter([{"spectrum": x, "leaves": leaves}], 4)
    own = np.linalg.slogdet(scatter.sums / 2000)[1].mean()  # a full covariance for each leaf
    found = [full.semi_tied(scatter, rounds).log_likelihood(scatter) for rounds in (0, 30)]
    assert found[0] + 0.1 < found[1] == pytest.approx(-(own + 3) / 2, abs=0.01)


def test_the_scorer_measures_a_known_change_of_pitch():
    natural, higher = (
        scoring.analyse((spoken("ma mesa ma.", f0=f0).samples / 32768, RATE), (80, 300))
        for f0 in ((150, 110), (150 * 2 ** (1 / 12), 110 * 2 ** (1 / 12)))
    )
    same, changed = (scoring.summary([scoring._pair(natural, each)]) for each in (natural, higher))
    assert (same["distortion"], same["f0_error"], same["variance_ratio"]) == (0, 0, 1)
    assert changed["f0_error"] == pytest.approx(100, abs=20) and changed["distortion"] > 0
