"""Summing the factors out of a model (Suzuki et al. 2005, section 2.2).

A context follows both branches at a question about a factor. The leaves c that it reaches make
one mixture, b(o) = Σ_c P(c) b_c(o), and likewise p(d) = Σ_c P(c) p_c(d).
"""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.model.durations import Durations
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.trees import Forest, find_leaves
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.tying import DURATION_PRIOR
from hsmm_fst.training.updates import estimate_durations

PRIOR_FRAMES, PRIOR_VISITS = 30.0, 10.0  # see `Members.smoothed`


class Members(NamedTuple):
    """Old leaf leaf[i] belongs to the new leaf owner[i], which gave it own[i] of the data."""

    owner: np.ndarray  # rising
    leaf: np.ndarray
    own: np.ndarray

    def _shares(self, amounts: np.ndarray) -> np.ndarray:
        return amounts / np.bincount(self.owner, amounts)[self.owner]

    def smoothed(self, prior: float) -> np.ndarray:
        """`own`, plus `prior` for each mixture, divided as its leaves' whole occupancies are.

        For a mixture that only unseen contexts reach, that is all there is.
        """
        return self.own + prior * self._shares(np.bincount(self.leaf, self.own)[self.leaf] + 1e-6)

    def weights(self, prior: float) -> np.ndarray:
        return self._shares(self.smoothed(prior))


def phonetic_forest(forest: Forest, phonetic: int) -> tuple[Forest, list[tuple[int, ...]]]:
    """Trees without questions about factors, and the old leaves that each new leaf stands for.

    The first `phonetic` attributes are not factors.
    """
    asks, below, about = (a.tolist() for a in (forest.question, forest.children, forest.attribute))
    masks = [sum(1 << value for value in np.flatnonzero(row).tolist()) for row in forest.answers]

    def advance(nodes: list[int], possible: list[int]) -> list[int]:
        """Descend to leaves, and to questions that the values still possible answer both ways."""
        reached, stack = [], [*nodes]
        while stack:
            question = asks[node := stack.pop()]
            if question < 0:
                reached.append(node)
            elif about[question] >= phonetic:
                stack += below[node]
            elif not possible[about[question]] & masks[question]:
                stack.append(below[node][0])
            elif not possible[about[question]] & ~masks[question]:
                stack.append(below[node][1])
            else:
                reached.append(node)
        return reached

    sets: dict[tuple[int, ...], int] = {}
    origin: list[int] = []  # for each new node, an old one with its question
    roots, children = [], []
    for root in forest.roots.ravel().tolist():
        roots.append(len(origin))
        work = [([root], [(1 << forest.answers.shape[1]) - 1] * phonetic)]
        for nodes, possible in work:  # grows as it goes
            nodes = advance(nodes, possible)
            origin.append(min(nodes, key=lambda node: (asks[node] < 0, node)))
            if (question := asks[origin[-1]]) < 0:
                leaves = tuple(sorted(below[node][0] for node in nodes))
                children.append([sets.setdefault(leaves, len(sets))] * 2)
                continue
            children.append([roots[-1] + len(work), roots[-1] + len(work) + 1])
            for mask in (~masks[question], masks[question]):
                narrowed = [p & mask if i == about[question] else p for i, p in enumerate(possible)]
                work.append((nodes, narrowed))
    kept = int((forest.attribute < phonetic).sum())  # questions about factors come last
    plain = Forest(
        np.array(roots, np.int32).reshape(forest.roots.shape),
        forest.question[origin],
        np.array(children, np.int32),
        forest.gain[origin],
        forest.attribute[:kept],
        forest.answers[:kept],
    )
    return plain, list(sets)


def integrate(
    forest: Forest, phonetic: int, contexts: np.ndarray, counts: np.ndarray
) -> tuple[Forest, Members]:
    """`counts` (contexts, states) holds how much of the training data each context had."""
    plain, sets = phonetic_forest(forest, phonetic)
    owner, leaf = np.repeat(np.arange(len(sets)), [*map(len, sets)]), np.concatenate(sets)
    pairs = find_leaves(plain, contexts).astype(np.int64) * forest.leaves
    pairs += find_leaves(forest, contexts)
    member = np.searchsorted(owner * forest.leaves + leaf, pairs.ravel())
    return plain, Members(owner, leaf, np.bincount(member, counts.ravel(), len(leaf)))


def mixed_outputs(leaves: Mixtures, members: Members) -> Mixtures:
    """Mixtures that share the single Gaussians of `leaves`."""
    offsets = np.searchsorted(members.owner, np.arange(members.owner[-1] + 2))
    gaussian, weights = leaves.gaussian[members.leaf], members.weights(PRIOR_FRAMES)
    return Mixtures(leaves.means, leaves.variances, offsets, gaussian, weights)


class DurationMixtures(NamedTuple):
    """What lies behind mixed duration tables. The trainer's state carries it as JSON."""

    members: Members
    counts: np.ndarray  # (old leaves, 1 + width)
    memoryless: np.ndarray

    def to_json(self) -> list[Any]:
        return [a.tolist() for a in (*self.members, self.counts.round(4), self.memoryless)]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "DurationMixtures":
        owner, leaf, own, counts, memoryless = map(np.array, stored)
        return cls(Members(owner, leaf, own), counts, memoryless)

    def _terms(self, family: str) -> tuple[Durations, np.ndarray, np.ndarray]:
        """The old leaves, log P(c) p_c(d) for each member, and log p(d) for each new leaf."""
        owner, leaf, _ = self.members
        parts = estimate_durations(family, self.counts, self.memoryless, DURATION_PRIOR)
        terms = np.log(self.members.weights(PRIOR_VISITS))[:, None] + parts.log_p[leaf]
        return parts, terms, np.logaddexp.reduceat(terms, np.unique(owner, return_index=True)[1])

    def durations(self, family: str) -> Durations:
        """The mixed tables. Geometric states stay geometric, with the pooled mean."""
        (owner, leaf, own), (parts, _, log_p) = self.members, self._terms(family)
        rows, weights = len(log_p), self.members.weights(PRIOR_VISITS)
        mean = np.bincount(owner, weights * parts.mean[leaf])
        spread = parts.variance[leaf] + (parts.mean[leaf] - mean[owner]) ** 2
        share = own / np.maximum(np.bincount(leaf, own)[leaf], 1e-10)
        counts = sum_by(owner, share[:, None] * self.counts[leaf], rows)
        memoryless = np.bincount(owner, parts.memoryless[leaf]) > 0
        pooled = estimate_durations("geometric", counts, memoryless, DURATION_PRIOR)
        log_p = np.where(memoryless[:, None], pooled.log_p, log_p)
        variance = np.bincount(owner, weights * spread)
        return Durations(family, log_p, mean, variance, memoryless, pooled.counts)

    def updated(self, family: str, counts: np.ndarray) -> "DurationMixtures":
        """One step of EM: each new leaf's `counts` go to its members by P(c | d)."""
        (owner, leaf, _), (_, terms, log_p) = self.members, self._terms(family)
        posterior = np.exp(terms - log_p[owner])
        shared = counts[owner] * np.column_stack([posterior[:, -1], posterior])
        members = Members(owner, leaf, shared[:, 1:].sum(axis=1))
        return self._replace(members=members, counts=sum_by(leaf, shared, len(self.counts)))
