"""How acoustic, duration and graph costs add up, and which are pruned."""

import math
from dataclasses import dataclass, replace

from hsmm_fst.base.errors import require

USUAL_CTC_WEIGHT = 0.4  # of a large language model against a CTC network


@dataclass(frozen=True)
class Weights:
    """How the costs of a path add up.

    cost = graph + insertion_penalty × words + (acoustic + duration_weight × duration) / lm_weight

    Graph costs are left unscaled, as in Kaldi, so beams and penalties are in Kaldi's units.

    Parameters
    ----------
    lm_weight
        Larger trusts the language model more, and the sound less.
    duration_weight
        Larger trusts the durations more. With CTC it weighs the cost of spelling an unknown word.
    insertion_penalty
        The cost of each word. Larger gives fewer words.

    Examples
    --------
    >>> from dataclasses import replace
    >>> weights = replace(hsmm_fst.Graph.load("graph").weights, duration_weight=0)
    >>> heard = hsmm_fst.decode("speech.mdl", "graph", "corpus/ann/one.wav", weights=weights)
    """

    lm_weight: float = 10.0
    duration_weight: float = 2.0
    insertion_penalty: float = 0.0

    def __post_init__(self) -> None:
        require(0 < self.lm_weight < math.inf, "the language-model weight must be above 0")
        require(0 <= self.duration_weight < math.inf, "the duration weight cannot be negative")
        require(math.isfinite(self.insertion_penalty), "the insertion penalty must be finite")

    @property
    def scales(self) -> tuple[float, float, float]:
        """The factors of the graph, acoustic and duration costs."""
        return 1.0, 1 / self.lm_weight, self.duration_weight / self.lm_weight


@dataclass(frozen=True)
class Beams:
    """How much a search prunes. The defaults are wide enough for any task."""

    beam: float = 20.0  # larger: slower, more accurate
    max_active: int = 7000  # the most tokens kept per frame; larger: slower, more accurate

    def __post_init__(self) -> None:
        require(self.beam > 0, "the beam must be above 0")
        require(self.max_active > 0, "the maximum number of active tokens must be at least 1")

    @classmethod
    def given(cls, beam: float | None, max_active: int | None) -> "Beams | None":
        """A user's limits, with the default for one that is left out, or None if both are."""
        if beam is None and max_active is None:
            return None
        return cls(
            cls.beam if beam is None else beam, cls.max_active if max_active is None else max_active
        )

    def widened(self, suited_lm_weight: float, lm_weight: float) -> "Beams":
        """These beams, which suit one language-model weight, for use with another.

        A lower weight spreads the acoustic costs, so the beam grows with them, up to the default.
        """
        beam = self.beam * max(suited_lm_weight / lm_weight, 1)
        return replace(self, beam=min(beam, max(self.beam, Beams.beam)))
