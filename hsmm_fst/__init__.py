"""Speech recognition, forced alignment and synthesis with explicit state durations.

The names in `__all__` are the public API. Everything else may change between releases.

The examples in their docstrings assume `import hsmm_fst` and the files of docs/recognising.md: the
corpora `train`, `dev` and `test`, `lexicon.txt`, `speech.mdl`, `lm.arpa` and `graph`. They also use
a transcribed recording, `corpus/ann/one.wav`, and its lattice in the folder `decoded`.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

# Each name is loaded on first use, so that the command line starts without numba.
_STUB = Path(__file__).with_suffix(".pyi").read_text("utf-8")
_HOMES = {name: home for home, name in re.findall(r"^from (\S+) import (\w+) as", _STUB, re.M)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
