"""Choosing the narrowest beam and token limit that lose nothing significant.

The number of errors is a poor guide alone, since pruning mends some words as it spoils others. The
number of words that it changes grows smoothly as the search narrows, so that is bounded too.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from hsmm_fst.base.weights import Beams
from hsmm_fst.evaluation.errors import Transcripts, count_errors

FEWEST_WORDS = 500  # with less development data, a narrow search may be right by luck
_CHANGED = 0.15  # the words that pruning may change, as a share of the errors
_BEAM_SHARE = 0.7  # of those, for the beam; it leaves the rest to the token limit
_STEPS = 7
_BEAM_STEP, _TOKEN_STEP = 0.92, 0.6


class Heard(NamedTuple):
    text: Transcripts
    lost: int  # how many utterances reached no final state at the first try


def narrowest(search: Callable[[Beams], Heard], wide: Beams, said: Transcripts) -> Beams:
    """Narrow the beam and then the token limit, each by bisection. The result was searched."""
    full = search(wide)
    errors = count_errors(said, full.text).total

    def harmful(beams: Beams, share: float) -> bool:
        heard = search(beams)
        changed = count_errors(full.text, heard.text).total
        loss = count_errors(said, heard.text).total - errors
        # If the changes were as often for the better, `loss` would deviate by their square root.
        significant = loss > math.sqrt(changed)
        return significant or changed > share * _CHANGED * errors or heard.lost > full.lost

    def last_harmless(start: Beams, ladder: Sequence[Beams], share: float) -> Beams:
        return [start, *ladder][bisect_left(ladder, True, key=lambda b: harmful(b, share))]

    steps = range(1, _STEPS + 1)
    beams = [replace(wide, beam=round(wide.beam * _BEAM_STEP**n, 1)) for n in steps]
    best = last_harmless(wide, beams, _BEAM_SHARE)
    limits = [int(round(wide.max_active * _TOKEN_STEP**n, -1)) for n in steps]
    return last_harmless(best, [replace(best, max_active=limit) for limit in limits], 1.0)
