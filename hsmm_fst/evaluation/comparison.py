"""Whether one system makes fewer errors than another on the same utterances."""

from typing import Any

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.evaluation.errors import Errors, Matching, Transcripts, percent_interval


def compare_texts(
    reference: Transcripts, a: Transcripts, b: Transcripts, matching: Matching, most: int
) -> dict[str, Any]:
    """As `compare_errors`, with the three texts of the `most` utterances that differ most."""
    result = compare_errors(matching.errors(reference, a), matching.errors(reference, b), most)
    for row in result["largest_differences"]:
        for side, transcripts in {"reference": reference, "a": a, "b": b}.items():
            row[side] = " ".join(map(str, transcripts.get(row["id"], ())))
    return result


def compare_errors(a: Errors, b: Errors, most: int = 5) -> dict[str, Any]:
    """B against A, ready for JSON. Reductions are in percent of A's errors; None if A has none."""
    require(a.ids == b.ids, "the two systems must be scored on the same utterances")
    errors_a, errors_b = a.per_utterance, b.per_utterance
    gain = errors_a - errors_b
    largest = np.argsort(-abs(gain), kind="stable")[: min(most, np.count_nonzero(gain))]
    interval = list(percent_interval(gain, errors_a)) if a.total else None
    return {
        "a": a.summary(),
        "b": b.summary(),
        "relative_reduction": 100 * (a.total - b.total) / a.total if a.total else None,
        "interval": interval,
        "p_value": paired_p_value(gain),
        "utterances_a_better": int((gain < 0).sum()),
        "utterances_b_better": int((gain > 0).sum()),
        "largest_differences": [
            {"id": a.ids[i], "errors_a": int(errors_a[i]), "errors_b": int(errors_b[i])}
            for i in largest
        ],
    }


def paired_p_value(differences: np.ndarray) -> float:
    """The exact two-sided permutation test on whole-number differences, one per utterance.

    If the systems are alike, each difference is as likely to have the other sign. This is the
    chance that random signs give a sum at least as far from zero as the one observed.
    """
    sizes = abs(differences[differences != 0])
    chance = np.zeros(sizes.sum() + 1)  # of each sum of the sizes that get a plus sign
    chance[0], top = 1.0, 1
    for size in sizes.tolist():
        chance[:top] /= 2
        chance[size : top + size] += chance[:top].copy()
        top += size
    sums = 2 * np.arange(len(chance)) - sizes.sum()
    return min(float(chance[abs(sums) >= abs(differences.sum())].sum()), 1.0)
