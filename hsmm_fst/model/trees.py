"""Decision trees over the attributes of a context."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.model.contexts import PHONE, Attributes, value_count


class Forest(NamedTuple):
    """A tree for each state of each phone; phones that share a tree have the same root.

    A child always has a higher number than its parent.
    """

    roots: np.ndarray  # (phones, states) int32
    question: np.ndarray  # (nodes,) int32; -1 at a leaf
    children: np.ndarray  # (nodes, 2) int32: no, yes; at a leaf, its number in both
    gain: np.ndarray  # (nodes,) the log-likelihood that the split gained
    attribute: np.ndarray  # (questions,) int32, the column that a question asks about
    answers: np.ndarray  # (questions, values) bool

    @property
    def leaves(self) -> int:
        return int(self.children[self.question < 0].max()) + 1

    def leaves_of(self, phones: Collection[int]) -> np.ndarray:
        """Which leaves these phones can reach, in any context."""
        found, members = np.zeros(self.leaves, np.bool_), list(phones)
        stack = np.unique(self.roots[members]).tolist()
        while stack:
            question, (no, yes) = self.question[node := stack.pop()], self.children[node]
            if question < 0:
                found[no] = True
            elif self.attribute[question] == PHONE:
                stack += {yes if answer else no for answer in self.answers[question, members]}
            else:
                stack += no, yes
        return found

    def is_consistent(self, attributes: Attributes, leaves: int) -> bool:
        """Whether a lookup stays within the arrays and ends."""
        nodes, split = np.arange(len(self.question)), self.question >= 0
        return bool(
            self.roots.ndim == 2
            and len(self.roots) == len(attributes[PHONE].values)
            and self.children.shape == (len(nodes), 2)
            and np.isin(self.roots, nodes).all()
            and (self.question < len(self.attribute)).all()
            and (self.children[split] > nodes[split, None]).all()
            and (self.children[split] < len(nodes)).all()
            and (self.children >= 0).all()
            and self.leaves <= leaves
            and self.answers.shape[0] == len(self.attribute)
            and self.answers.shape[1] >= value_count(attributes)
            and np.isin(self.attribute, np.arange(len(attributes))).all()
        )


def monophone_trees(attributes: Attributes, states: int) -> Forest:
    """Monophones: trees without questions, whose leaf is phone × states + state."""
    phones, values = len(attributes[PHONE].values), value_count(attributes)
    nodes = np.arange(phones * states, dtype=np.int32)
    return Forest(
        nodes.reshape(phones, states),
        np.full(len(nodes), -1, np.int32),
        np.column_stack([nodes, nodes]),
        np.zeros(len(nodes)),
        np.zeros(0, np.int32),
        np.zeros((0, values), np.bool_),
    )


@kernel
def _descend(forest: Forest, contexts: np.ndarray, found: np.ndarray) -> None:
    for row in range(found.shape[0]):
        for state in range(found.shape[1]):
            node = forest.roots[contexts[row, PHONE], state]
            while forest.question[node] >= 0:
                question = forest.question[node]
                value = contexts[row, forest.attribute[question]]
                node = forest.children[node, 1 if forest.answers[question, value] else 0]
            found[row, state] = forest.children[node, 0]


def find_leaves(forest: Forest, contexts: np.ndarray) -> np.ndarray:
    """The leaf of each state of each context (contexts, attributes), as (contexts, states)."""
    found = np.empty((len(contexts), forest.roots.shape[1]), np.int32)
    _descend(forest, contexts, found)
    return found
