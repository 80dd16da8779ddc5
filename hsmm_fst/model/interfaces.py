"""What graphs and searches ask of an acoustic model. They know nothing else about it."""

from collections.abc import Iterable
from typing import Protocol

from hsmm_fst.model.scorer import Scorer


class Units(Protocol):
    """What a graph records of the model that it was built for.

    How the units follow one another in time is the other half: `graph.topology.Topology`.
    """

    @property
    def phones(self) -> tuple[str, ...]:
        """The names of the units in which words are spelt."""

    @property
    def distributions(self) -> int:
        """How many scores a frame has."""

    @property
    def timing(self) -> tuple[float, float]:
        """The seconds from one frame to the next, and those before the first."""

    def fingerprint(self) -> str:
        """A digest that two models share only if each can use the other's graphs."""


class Decodable(Protocol):
    """The scores of one utterance. A single `Scorer`, such as that of a given matrix, is one."""

    def pieces(self) -> Iterable[Scorer]:
        """The scorers of consecutive stretches of frames. A search that retries asks again."""
