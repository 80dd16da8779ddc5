"""Contexts: rows of small numbers, with a column for each named attribute.

The first attribute is always the phone. A recogniser adds its neighbours and its place in the
word, factor training adds labels such as noise, and a voice adds syllables, stress and phrases.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.model.phones import POSITIONS

PHONE, LEFT, RIGHT, POSITION = range(4)  # the columns of `triphone_attributes`


class Attribute(NamedTuple):
    """One column of a context, whose value v stands for values[v]."""

    name: str
    values: tuple[str, ...]
    factor: bool = False  # a condition of the recording, which recognition will not know


Attributes = tuple[Attribute, ...]


def triphone_attributes(phones: Sequence[str]) -> Attributes:
    sides = (Attribute(name, tuple(phones)) for name in ("phone", "left", "right"))
    return (*sides, Attribute("position", POSITIONS))


def value_count(attributes: Attributes) -> int:
    """The most values that any attribute takes."""
    return max(len(attribute.values) for attribute in attributes)


class Questions(NamedTuple):
    """Question q asks whether answers[q, context[attribute[q]]]."""

    attribute: np.ndarray  # (questions,) int32
    answers: np.ndarray  # (questions, values) bool

    @classmethod
    def of(cls, asked: Sequence[tuple[int, Collection[int]]], values: int) -> "Questions":
        """From (attribute, the values for which the answer is yes)."""
        answers = np.zeros((len(asked), values), np.bool_)
        for row, (_, members) in zip(answers, asked, strict=True):
            row[list(members)] = True
        return cls(np.array([attribute for attribute, _ in asked], np.int32), answers)

    def followed_by(self, other: "Questions") -> "Questions":
        width = max(self.answers.shape[1], other.answers.shape[1])
        answers = [np.pad(a, ((0, 0), (0, width - a.shape[1]))) for _, a in (self, other)]
        return Questions(np.append(self.attribute, other.attribute), np.vstack(answers))

    def about(self, attributes: Iterable[int]) -> "Questions":
        """The same numbering, but other questions are never answered yes, and so never asked."""
        kept = np.isin(self.attribute, list(attributes))
        return self._replace(answers=self.answers & kept[:, None])


def factor_columns(attributes: Attributes) -> list[int]:
    return [column for column, attribute in enumerate(attributes) if attribute.factor]
