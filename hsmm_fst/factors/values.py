"""A factor's values as small numbers, and the questions that a tree may ask about them."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hsmm_fst.factors.tables import Value
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.questions import cluster_phones
from hsmm_fst.training.updates import variance_floor

MISSING = 0
MOST_LEVELS = 48  # more numbers than this are put into bins of equal size
_FEW = 6  # with no more words, every way to divide them is a question
_MOST_CLUSTERED = 200  # clustering words takes cubic time


@dataclass(frozen=True)
class Factor:
    """Code 0 is a missing label. The numbers follow in rising order, and then the words."""

    name: str
    levels: tuple[float, ...]  # the highest number of each level
    words: tuple[str, ...]

    @classmethod
    def of(cls, name: str, values: Sequence[Value], most: int = MOST_LEVELS) -> "Factor":
        numbers = np.array([value for value in values if not isinstance(value, str)])
        if len(np.unique(numbers)) > most:
            numbers = np.quantile(numbers, np.arange(1, most + 1) / most, method="lower")
        words = sorted({value for value in values if isinstance(value, str)})
        return cls(name, tuple(np.unique(numbers).tolist()), tuple(words))

    @property
    def names(self) -> list[str]:
        """A name for each code."""
        return ["(missing)", *(f"{level:g}" for level in self.levels), *self.words]

    def codes(self, values: Iterable[Value | None]) -> np.ndarray:
        return np.array([self._code(value) for value in values], np.int32)

    def _code(self, value: Value | None) -> int:
        if isinstance(value, str):
            return 1 + len(self.levels) + bisect_left(self.words, value)
        return MISSING if value is None else 1 + bisect_left(self.levels, value)

    def questions(self, codes: np.ndarray, moments: np.ndarray) -> dict[frozenset[int], str]:
        """Sets of codes with their wording, given each context's code and moments.

        Of two questions that divide the data alike, only the first is kept.
        """
        names, seen = self.names, frozenset(codes.tolist())
        top = len(self.levels)
        asked = [(range(1, i + 1), f"≤ {names[i]}") for i in range(1, top + 1)]
        asked += [(range(i + 1, top + 1), f"> {names[i]}") for i in range(1, top)]
        loose = sorted(code for code in seen if not 0 < code <= top)
        sets: list[Sequence[int]] = [[code] for code in loose]
        if len(loose) <= _FEW:
            sets += [each for size in range(2, _FEW) for each in combinations(loose, size)]
        elif len(loose) <= _MOST_CLUSTERED:
            by_code = sum_by(codes, moments.sum(axis=1, keepdims=True), len(names))[loose]
            clusters = cluster_phones(by_code, variance_floor(moments))
            sets += [[loose[i] for i in sorted(cluster)] for cluster in clusters]
        worded = [(each, "is " + " or ".join(names[code] for code in each)) for each in sets]
        found: dict[frozenset[int], str] = {}
        for members, text in [*asked, *worded]:
            yes = seen.intersection(members)
            if yes and yes != seen and seen - yes not in found:
                found.setdefault(yes, f"{self.name} {text}")
        return found
