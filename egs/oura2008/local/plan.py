"""Which experiments to run, and at which points."""

import codecs
import difflib
import math
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from hsmm_fst import InputError, read_config

Name = Literal["size", "beam", "duration-weight", "mixtures", "systems", "independent", "families"]


@dataclass(frozen=True)
class Plan:
    experiments: tuple[Name, ...] = get_args(Name)
    mdl_weights: tuple[float, ...] = (0.5, 1.0, 2.0, 4.0, 8.0)
    tokens: tuple[int, ...] = (50, 100, 200, 500, 1000, 2000)
    duration_weights: tuple[float, ...] = (1.0, 3.0, 10.0, 15.0, 20.0, 30.0, 50.0)
    mixtures: tuple[int, ...] = (1, 2, 4, 8, 16)
    families: tuple[str, ...] = ("gaussian", "gamma", "poisson", "lognormal")
    hypotheses: int = 100  # for HSMM (rescore)

    def __post_init__(self) -> None:
        for name in ("mdl_weights", "tokens", "duration_weights", "mixtures"):
            whole = name in ("tokens", "mixtures")
            values = getattr(self, name)
            if not (values and all(_is_positive(value, whole) for value in values)):
                raise InputError(f"{name} must list {'whole ' * whole}numbers above 0")
        if not self.experiments or any(name not in get_args(Name) for name in self.experiments):
            raise InputError(f"experiments must name some of {', '.join(get_args(Name))}")
        if not _is_positive(self.hypotheses, whole=True):
            raise InputError("hypotheses must be a whole number above 0")
        for family in self.families:
            read_config({"durations": {"family": family}})


def _is_positive(value: Any, whole: bool) -> bool:
    return type(value) in (int, int if whole else float) and 0 < value < math.inf


def read_plan(path: Path, encoding: str | None) -> Plan:
    content, defaults = path.read_bytes(), vars(Plan())
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else encoding or "utf-8", "replace")
        # No value holds a space, so those pasted from a page can all become plain ones.
        table = tomllib.loads("\n".join(re.sub(r"[\s\ufeff]", " ", s) for s in text.splitlines()))
        for key, value in table.items():
            if key not in defaults:
                (nearest,) = difflib.get_close_matches(key, defaults, 1, 0)
                raise InputError(f"unknown setting {key!r}; did you mean {nearest!r}?")
            if isinstance(defaults[key], tuple):
                if not isinstance(value, list):
                    raise InputError(f"{key} must be a list, not {value!r}")
                table[key] = tuple(
                    float(x) if "weights" in key and type(x) is int else x for x in value
                )
        return Plan(**table)
    except (ValueError, LookupError) as error:
        raise InputError(str(error), path) from None
