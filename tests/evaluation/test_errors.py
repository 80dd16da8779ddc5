from functools import cache
from itertools import product

import numpy as np
import pytest

from hsmm_fst.evaluation.comparison import compare_errors, paired_p_value
from hsmm_fst.evaluation.errors import Matching, count_edits, count_errors, errors_by_word
from tests.ngrams import sentences


@cache
def distance(a, b):
    if not a or not b:
        return len(a) + len(b)
    return min(
        distance(a[1:], b) + 1, distance(a, b[1:]) + 1, distance(a[1:], b[1:]) + (a[0] != b[0])
    )


def test_edits_are_the_fewest_at_unit_cost():
    for said, heard in zip(sentences(0, 300), sentences(1, 300), strict=True):
        substitutions, deletions, insertions = count_edits(said, heard)
        assert substitutions + deletions + insertions == distance(tuple(said), tuple(heard))
        assert deletions - insertions == len(said) - len(heard)
    assert sum(count_edits("abcde", "vwxab")) == 5  # sclite's weights would make it 6


def test_missing_utterances_are_deleted_and_extra_ones_ignored():
    errors = count_errors({"u": "abc", "v": "de", "w": ""}, {"u": "axcy", "w": "z", "x": "q"})
    assert errors.counts.tolist() == [[3, 1, 0, 1], [2, 0, 2, 0], [0, 0, 0, 1]]
    assert (errors.rate, errors.missing, errors.extra) == (100, ("v",), ("x",))


def test_errors_by_word():
    heard = Matching({"A": "a"}).texts({"u": "Axc", "v": "axy"})
    table = errors_by_word({"u": "abcd", "v": "ab"}, heard)
    assert next(iter(table)) == "b"
    assert (table["b"]["said"], table["b"]["substitutions"], table["d"]["deletions"]) == (2, 2, 1)
    assert table["a"] == {
        "said": 2,
        "substitutions": 0,
        "deletions": 0,
        "insertions": 0,
        "heard_as": {},
    }
    assert sum(row["insertions"] for row in table.values()) == 1


def system(wrong, utterances=400):
    reference = {f"{i:03}": "a" for i in range(utterances)}
    return count_errors(reference, {key: "ab"[int(key) in wrong] for key in reference})


def test_the_interval_is_binomial_for_one_word_utterances():
    errors = system(range(100))
    margin = 196 * (0.25 * 0.75 / 400) ** 0.5
    assert errors.interval() == pytest.approx((25 - margin, 25 + margin), abs=0.3)
    assert errors.interval() == errors.interval()


@pytest.mark.parametrize("seed", range(5))
def test_the_p_value_equals_enumeration(seed):
    differences = np.random.default_rng(seed).integers(-2, 5, 10)
    sums = np.array(list(product([-1, 1], repeat=10))) @ differences
    assert paired_p_value(differences) == pytest.approx(
        (abs(sums) >= abs(differences.sum())).mean()
    )


def test_comparison_is_paired():
    """B mends ten of A's errors and makes no others: significant, though the intervals overlap."""
    result = compare_errors(system(range(100)), system(range(90)))
    assert result["b"]["interval"][1] > result["a"]["interval"][0]
    assert (result["relative_reduction"], result["p_value"]) == (10, 2 / 2**10)
    assert result["interval"] == pytest.approx([10 - 5.9, 10 + 5.9], abs=1)
    assert result["largest_differences"][0] == {"id": "090", "errors_a": 1, "errors_b": 0}


def test_perfect_systems_have_no_reduction():
    result = compare_errors(system([]), system([]))
    assert (result["relative_reduction"], result["p_value"], result["largest_differences"]) == (
        None,
        1,
        [],
    )
