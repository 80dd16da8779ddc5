"""Decision trees over the attributes of a context."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.model.contexts import PHONE, Attributes, Questions, value_count


class Forest(NamedTuple):
    """A tree for each state of each phone; phones that share a tree have the same root.

    A child always has a higher number than its parent. In a voice all phones share their trees,
    so `roots` has one row, and a context is a label's answers to the voice's questions.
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

    def preorder(self, root: int) -> np.ndarray:
        """A tree's nodes: the root, then all under its "no", then all under its "yes"."""
        nodes, pending = [], [int(root)]
        while pending:
            nodes.append(node := pending.pop())
            if self.question[node] >= 0:
                pending += self.children[node, ::-1].tolist()
        return np.array(nodes)

    def is_well_formed(self, leaves: int) -> bool:
        """Whether every descent stays within the arrays, and ends at one of so many leaves."""
        nodes, split = np.arange(len(self.question)), self.question >= 0
        return bool(
            self.roots.ndim == 2
            and self.children.shape == (len(nodes), 2)
            and np.isin(self.roots, nodes).all()
            and (self.question < len(self.attribute)).all()
            and (self.children[split] > nodes[split, None]).all()
            and (self.children[split] < len(nodes)).all()
            and (self.children >= 0).all()
            and (self.children[~split] < leaves).all()
            and self.answers.shape[0] == len(self.attribute)
        )

    def is_consistent(self, attributes: Attributes, leaves: int) -> bool:
        """Whether it is well formed, and any context with these attributes can be looked up."""
        return bool(
            self.is_well_formed(leaves)
            and len(self.roots) == len(attributes[PHONE].values)
            and self.answers.shape[1] >= value_count(attributes)
            and np.isin(self.attribute, np.arange(len(attributes))).all()
        )

    def on_answers(self) -> "Forest":
        """Trees that all phones share, for contexts whose column q is the answer to question q."""
        return self._replace(roots=self.roots[:1], **_own_columns(len(self.attribute))._asdict())


def _own_columns(questions: int) -> Questions:
    return Questions(np.arange(questions, dtype=np.int32), np.tile([False, True], (questions, 1)))


def from_preorder(asked: Sequence[int], questions: int = 0) -> Forest:
    """A voice's trees, from the question at each node. Leaves are numbered as they come."""
    children = np.zeros((len(asked), 2), np.int32)
    roots: list[int] = []
    pending: list[tuple[int, int]] = []
    for node, number in enumerate(asked):
        if pending:
            children[pending.pop()] = node
        else:
            roots.append(node)
        if number >= 0:
            pending += [(node, 1), (node, 0)]
    question, gain = np.array(asked, np.int32), np.zeros(len(asked))
    children[question < 0] = np.arange((question < 0).sum())[:, None]
    return Forest(np.array([roots], np.int32), question, children, gain, *_own_columns(questions))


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
        phone = int(contexts[row, PHONE]) if len(forest.roots) > 1 else 0
        for state in range(found.shape[1]):
            node = forest.roots[phone, state]
            while forest.question[node] >= 0:
                question = forest.question[node]
                value = int(contexts[row, forest.attribute[question]])
                node = forest.children[node, 1 if forest.answers[question, value] else 0]
            found[row, state] = forest.children[node, 0]


def find_leaves(forest: Forest, contexts: np.ndarray) -> np.ndarray:
    """The leaf of each state of each context (contexts, attributes), as (contexts, states)."""
    found = np.empty((len(contexts), forest.roots.shape[1]), np.int32)
    _descend(forest, contexts, found)
    return found
