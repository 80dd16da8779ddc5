"""Which experiments to run, and at which points."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from hsmm_fst.base.errors import require
from hsmm_fst.training.config import Family

Name = Literal["size", "beam", "duration-weight", "mixtures", "systems", "independent", "families"]


@dataclass(frozen=True)
class Plan:
    experiments: tuple[Name, ...] = get_args(Name)
    mdl_weights: tuple[float, ...] = (0.5, 1.0, 2.0, 4.0, 8.0)
    tokens: tuple[int, ...] = (50, 100, 200, 500, 1000, 2000)
    duration_weights: tuple[float, ...] = (1.0, 3.0, 10.0, 15.0, 20.0, 30.0, 50.0)
    mixtures: tuple[int, ...] = (1, 2, 4, 8, 16)
    families: tuple[Family, ...] = ("gaussian", "gamma", "poisson", "lognormal")
    hypotheses: int = 100  # for HSMM (rescore)

    def __post_init__(self) -> None:
        for name in ("mdl_weights", "tokens", "duration_weights", "mixtures"):
            values = getattr(self, name)
            require(
                values and all(0 < value < math.inf for value in values),
                f"{name} must list numbers above 0",
            )
        require(self.experiments, "experiments must name at least one")
        require(self.hypotheses > 0, "hypotheses must be at least 1")
