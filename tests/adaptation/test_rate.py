from types import SimpleNamespace

import numpy as np
import pytest

from hsmm_fst.adaptation.posteriors import DurationCounts
from hsmm_fst.adaptation.rate import estimate_stretch


def stretch(counts):
    """Of states that usually last 5 frames, given how often they had each length."""
    found = DurationCounts(np.zeros(len(counts), int), *np.array(list(counts.items())).T)
    return estimate_stretch(SimpleNamespace(mean=np.array([5.0])), found)


@pytest.mark.parametrize(("states", "expected"), [(6, 1.05), (60, 1.3), (6000, 1.6)])
def test_the_stretch_is_believed_as_far_as_the_data_goes(states, expected):
    assert stretch({8: states}) == pytest.approx(expected, rel=0.03)


def test_a_state_that_swallowed_a_pause_does_not_set_the_rate():
    assert stretch({5: 300, 1000: 1}) == 1
