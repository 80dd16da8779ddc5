import numpy as np
import pytest

from hsmm_fst.features.deltas import add_deltas, splice


@pytest.mark.parametrize("frames", [0, 1, 3, 300])
@pytest.mark.parametrize(("order", "window"), [(0, 2), (1, 1), (2, 2), (3, 3)])
def test_against_the_definitions(frames, order, window):
    x = np.random.default_rng(0).normal(size=(frames, 5))

    def derivative(level, times):
        if not level:
            return x[np.clip(times, 0, frames - 1)]
        steps = range(-window, window + 1)
        return sum(k * derivative(level - 1, times + k) for k in steps) / sum(k * k for k in steps)

    times = np.arange(frames)
    expected = np.hstack([derivative(level, times) for level in range(order + 1)])
    np.testing.assert_allclose(add_deltas(x, order, window), expected, atol=1e-6)
    expected = np.hstack([derivative(0, times + k) for k in range(-window, window + 1)])
    assert np.array_equal(splice(x, window), expected.astype(np.float32))
