import numpy as np
import pytest
from scipy import ndimage

from hsmm_fst.features.smoothing import long_runs, moving_average, moving_median


@pytest.mark.parametrize("frames", [1, 2, 5, 200])
@pytest.mark.parametrize("size", [1, 2, 3, 8, 25])
def test_the_filters_are_scipys(frames, size):
    x = np.random.default_rng(frames + size).normal(size=frames)
    for ours, theirs in (("symmetric", "reflect"), ("constant", "constant")):
        expected = ndimage.uniform_filter1d(x, size, mode=theirs)
        np.testing.assert_allclose(moving_average(x, size, ours), expected, atol=1e-12)
    if size <= frames:
        np.testing.assert_array_equal(moving_median(x, size), ndimage.median_filter(x, size))
    for mask in (x > -1.5, x > 0, x > 9):
        expected = ndimage.binary_opening(mask, np.ones(size))
        np.testing.assert_array_equal(long_runs(mask, size), expected)
