"""Growing decision trees under the minimum description length criterion.

A node splits by its best question while the gain in log-likelihood exceeds
c × (parameters added / 2) × log(count at the root) (Shinoda and Watanabe 1997).

A node's statistics are summed by the value of each attribute before any question is tried, and
the larger child's sums are its parent's less the smaller child's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.model.contexts import Questions
from hsmm_fst.model.trees import Forest
from hsmm_fst.training.criteria import Criterion


class Tree(NamedTuple):
    """Nodes numbered from the root, 0. At a leaf, the question is -1."""

    question: list[int]
    children: list[tuple[int, int]]
    gain: list[float]


@kernel
def _add_by_value(
    sums: np.ndarray, slots: np.ndarray, rows: np.ndarray, members: np.ndarray
) -> None:
    """sums[slots[m, a]] += rows[m], for each member m and attribute a."""
    for member in members:
        row = rows[member]
        for slot in slots[member]:
            total = sums[slot]
            for j in range(len(row)):
                total[j] += row[j]


@kernel
def _sum_yes(
    sums: np.ndarray,
    first: np.ndarray,
    slots: np.ndarray,
    limits: tuple[float, float],
    allowed: np.ndarray,
    yes: np.ndarray,
) -> int:
    """Sum the slots[first[q]:first[q + 1]] of each question q whose count is within the limits."""
    found = 0
    for question in range(len(first) - 1):
        count = 0.0
        for slot in slots[first[question] : first[question + 1]]:
            count += sums[slot, 0]
        if limits[0] <= count <= limits[1]:
            total, allowed[found], found = yes[found], question, found + 1
            total[:] = 0.0
            for slot in slots[first[question] : first[question + 1]]:
                row = sums[slot]
                for j in range(len(row) if row[0] > 1e-9 else 0):
                    total[j] += row[j]
    return found


class TreeBuilder:
    """Grows trees over some contexts (n, attributes), with one set of questions."""

    def __init__(self, contexts: np.ndarray, questions: Questions) -> None:
        self._contexts, self._questions = contexts, questions
        # Each value of each attribute that is asked about has a slot, if some context has it.
        values = questions.answers.shape[1]
        columns = np.unique(questions.attribute[questions.answers.any(axis=1)])
        keys = contexts[:, columns] + columns.astype(np.int64) * values
        known, slots = np.unique(keys, return_inverse=True)
        self._slots, self._size = slots.reshape(keys.shape).astype(np.int32), len(known)
        question, value = np.nonzero(questions.answers)
        asked = questions.attribute[question].astype(np.int64) * values + value
        seen = np.isin(asked, known)
        self._yes_slots = np.searchsorted(known, asked[seen])
        self._first = np.searchsorted(question[seen], np.arange(len(questions.attribute) + 1))

    def grow(self, rows: np.ndarray, criterion: Criterion) -> Tree:
        """The tree for the statistics (n, ·) of the contexts."""
        rows, questions = np.ascontiguousarray(rows), self._questions
        threshold = max(criterion.penalty * np.log(max(rows[:, 0].sum(), 2.0)), 1e-6)
        room = np.empty((len(questions.attribute), rows.shape[1]))
        splits: dict[int, tuple[int, float]] = {}  # node n has the children 2n and 2n + 1
        everyone = np.arange(len(rows))
        stack = [(1, everyone, self._sums(rows, everyone))]
        while stack:
            node, members, sums = stack.pop()
            question, gain = self._best_split(sums, room, criterion)
            if gain > threshold:
                splits[node], column = (question, gain), questions.attribute[question]
                yes = questions.answers[question, self._contexts[members, column]]
                sides = [(2 * node, members[~yes]), (2 * node + 1, members[yes])]
                small, large = sorted(sides, key=lambda side: len(side[1]))
                part = self._sums(rows, small[1])
                sums -= part
                stack += (*large, sums), (*small, part)
        tree, nodes = Tree([], [], []), [1]
        for node in nodes:  # grows as it goes
            question, gain = splits.get(node, (-1, 0.0))
            tree.question.append(question)
            tree.children.append((len(nodes), len(nodes) + 1))
            tree.gain.append(gain)
            nodes += [2 * node, 2 * node + 1] if question >= 0 else []
        return tree

    def _sums(self, rows: np.ndarray, members: np.ndarray) -> np.ndarray:
        """A row for each slot, then one for the total."""
        sums = np.zeros((self._size + 1, rows.shape[1]))
        _add_by_value(sums, self._slots, rows, members)
        sums[-1] = rows[members].sum(axis=0)
        return sums

    def _best_split(
        self, sums: np.ndarray, room: np.ndarray, criterion: Criterion
    ) -> tuple[int, float]:
        total, allowed = sums[-1], np.empty(len(room), np.int64)
        limits = criterion.least_count, total[0] - criterion.least_count
        found = _sum_yes(sums, self._first, self._yes_slots, limits, allowed, room)
        if not found:
            return -1, -np.inf
        scores = criterion.log_likelihood(np.vstack([room[:found], total - room[:found], total]))
        gains = scores[:found] + scores[found:-1] - scores[-1]
        best = int(np.argmax(gains >= gains.max() - 1e-6))  # rounding must not decide a tie
        return int(allowed[best]), float(gains[best])


def join_trees(trees: Sequence[Tree], tree_of: np.ndarray, questions: Questions) -> Forest:
    """Join trees and number their leaves. `tree_of` (phones, states) says which is whose."""
    sizes = np.array([len(tree.question) for tree in trees])
    roots = np.cumsum(sizes) - sizes
    question = np.concatenate([tree.question for tree in trees]).astype(np.int32)
    children = np.vstack([tree.children for tree in trees]) + np.repeat(roots, sizes)[:, None]
    children[question < 0] = np.arange((question < 0).sum())[:, None]
    gain = np.concatenate([tree.gain for tree in trees])
    roots = roots[tree_of].astype(np.int32)
    return Forest(roots, question, children.astype(np.int32), gain, *questions)
