"""Decision trees over the attributes of a context."""

from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import compiled, inline

# The first columns of a context. Factors such as noise or gender follow them.
PHONE, LEFT, RIGHT, POSITION = range(4)
ATTRIBUTES = ("phone", "left", "right", "position")


class Forest(NamedTuple):
    """One tree per phone and state. A child always has a higher number than its parent."""

    roots: np.ndarray  # (phones, states) int32
    question: np.ndarray  # (nodes,) int32; -1 at a leaf
    children: np.ndarray  # (nodes, 2) int32: no, yes; at a leaf, its number in both
    gain: np.ndarray  # (nodes,) the log-likelihood that the split gained
    attribute: np.ndarray  # (questions,) int32, the column that a question asks about
    answers: np.ndarray  # (questions, values) bool

    @property
    def leaves(self) -> int:
        return int(self.children[self.question < 0].max()) + 1

    def leaves_before(self, phone: int) -> np.ndarray:
        """Which leaves belong to the phones numbered below `phone`."""
        nodes = slice(self.roots[phone, 0] if phone < len(self.roots) else None)
        found = np.zeros(self.leaves, np.bool_)
        found[self.children[nodes][self.question[nodes] < 0, 0]] = True
        return found

    def is_consistent(self, phones: int, leaves: int) -> bool:
        """Whether a lookup stays within the arrays and ends."""
        nodes, split = np.arange(len(self.question)), self.question >= 0
        return bool(
            self.roots.ndim == 2
            and len(self.roots) == phones
            and self.children.shape == (len(nodes), 2)
            and np.isin(self.roots, nodes).all()
            and (self.question < len(self.attribute)).all()
            and (self.children[split] > nodes[split, None]).all()
            and (self.children[split] < len(nodes)).all()
            and (self.children >= 0).all()
            and self.leaves <= leaves
            and self.answers.shape[0] == len(self.attribute)
            and self.answers.shape[1] >= phones
            and (self.attribute >= 0).all()
        )


def stumps(phones: int, states: int, values: int) -> Forest:
    """Monophones: trees without questions, whose leaf is phone × states + state."""
    nodes = np.arange(phones * states, dtype=np.int32)
    return Forest(
        nodes.reshape(phones, states),
        np.full(len(nodes), -1, np.int32),
        np.column_stack([nodes, nodes]),
        np.zeros(len(nodes)),
        np.zeros(0, np.int32),
        np.zeros((0, values), np.bool_),
    )


@inline
def _leaf(forest: Forest, contexts: np.ndarray, row: int, state: int) -> int:
    node = forest.roots[contexts[row, PHONE], state]
    while forest.question[node] >= 0:
        question = forest.question[node]
        value = contexts[row, forest.attribute[question]]
        node = forest.children[node, 1 if forest.answers[question, value] else 0]
    return forest.children[node, 0]


@compiled
def find_leaves(forest: Forest, contexts: np.ndarray) -> np.ndarray:
    """The leaf of each state of each context (contexts, attributes), as (contexts, states)."""
    found = np.empty((len(contexts), forest.roots.shape[1]), np.int32)
    for row in range(found.shape[0]):
        for state in range(found.shape[1]):
            found[row, state] = _leaf(forest, contexts, row, state)
    return found
