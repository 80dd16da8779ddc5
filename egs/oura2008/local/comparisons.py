"""One outcome against another, on the same test utterances."""

from functools import cache
from typing import NamedTuple

from hsmm_fst import compare, score

from .store import Phones

LEVEL = 0.05


class Errors:
    """What a system heard, and its score. An utterance that it failed on counts as deleted."""

    def __init__(self, reference: Phones, heard: Phones) -> None:
        self.reference, self.heard = reference, {key: heard.get(key, ()) for key in reference}
        self.summary = score(reference, self.heard)
        self.rate, self.interval = self.summary["error_rate"], self.summary["interval"]
        self.total: int = self.summary["errors"]


class Gain(NamedTuple):
    """The reduction in percent of the baseline's errors, with its 95% interval.

    All three are None if the baseline has no errors.
    """

    reduction: float | None
    low: float | None
    high: float | None
    p_value: float
    sign: int  # 1 if significantly better, -1 if significantly worse, else 0

    def amount(self) -> str:
        if self.reduction is None:
            return "undefined"
        return f"{self.reduction:.1f}% ({self.low:.1f} to {self.high:.1f})".replace("-", "−")

    def p(self) -> str:
        return "< 0.001" if self.p_value < 0.001 else f"{self.p_value:.2g}"


@cache
def gain(system: Errors, baseline: Errors) -> Gain:
    found = compare(baseline.reference, baseline.heard, system.heard)
    low, high = found["interval"] or (None, None)
    sign = 0 if found["p_value"] >= LEVEL else 1 if system.total < baseline.total else -1
    return Gain(found["relative_reduction"], low, high, found["p_value"], sign)
