"""The weights move only as far as the development data support."""

import numpy as np
import pytest

from hsmm_fst.base.weights import Weights
from hsmm_fst.evaluation.errors import Matching
from hsmm_fst.evaluation.tuning import best_weights


def tuned(start, mended, spoilt, change):
    """One-word utterances. Weights for which `change` holds mend some, and spoil others."""
    reference = {str(n): ("yes",) for n in range(mended + spoilt)}

    def trial(_, settings):
        changed = np.array([*map(change, settings)])
        for n, key in enumerate(reference):
            yield key, [("yes",) if right else ("no",) for right in changed == (n < mended)]

    return best_weights(start, trial, reference, Matching()).weights


def test_a_gain_that_may_be_chance_keeps_the_weights_exactly():
    start = Weights(24, 3.3, 1.2)  # on none of the grids
    assert tuned(start, 14, 10, lambda weights: weights.lm_weight < 20) == start


@pytest.mark.parametrize(("start", "bound"), [(24, 20), (0.6, 0.3)])
def test_a_clear_gain_moves_only_the_weight_that_brings_it(start, bound):
    found = tuned(Weights(start, 3, 1), 20, 4, lambda weights: weights.lm_weight < bound)
    assert 0.7 * bound < found.lm_weight < bound
    assert (found.duration_weight, found.insertion_penalty) == (3, 1)
