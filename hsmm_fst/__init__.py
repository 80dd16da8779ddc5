"""Speech recognition and forced alignment with explicit state durations.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hsmm_fst.api.alignment import align
    from hsmm_fst.api.graphs import compile_graph
    from hsmm_fst.api.pronouncing import pronounce
    from hsmm_fst.api.recognition import decode, decode_scores, tune
    from hsmm_fst.api.scoring import score
    from hsmm_fst.api.speech import Voice
    from hsmm_fst.api.streaming import Stream
    from hsmm_fst.api.texts import estimate_lm
    from hsmm_fst.api.training import train
    from hsmm_fst.base.errors import InputError
    from hsmm_fst.base.weights import Weights
    from hsmm_fst.corpus.memory import Utterance
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.model.model import Model

__all__ = [
    "Graph",
    "InputError",
    "Model",
    "Stream",
    "Utterance",
    "Voice",
    "Weights",
    "align",
    "compile_graph",
    "decode",
    "decode_scores",
    "estimate_lm",
    "pronounce",
    "score",
    "train",
    "tune",
]

# Loaded on first use, so that the command line starts without numba.
_HOMES = {
    "Graph": "graph.graph",
    "InputError": "base.errors",
    "Model": "model.model",
    "Stream": "api.streaming",
    "Utterance": "corpus.memory",
    "Voice": "api.speech",
    "Weights": "base.weights",
    "align": "api.alignment",
    "compile_graph": "api.graphs",
    "decode": "api.recognition",
    "decode_scores": "api.recognition",
    "estimate_lm": "api.texts",
    "pronounce": "api.pronouncing",
    "score": "api.scoring",
    "train": "api.training",
    "tune": "api.recognition",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
