"""Speech recognition, forced alignment and synthesis with explicit state durations.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hsmm_fst.api.adaptation import adapt, log_likelihoods
    from hsmm_fst.api.alignment import align, align_frames
    from hsmm_fst.api.description import describe
    from hsmm_fst.api.features import compute_features, read_config
    from hsmm_fst.api.graphs import compile_graph
    from hsmm_fst.api.lattices import Lattice, decode_lattices, read_lattices
    from hsmm_fst.api.packaging import package_model
    from hsmm_fst.api.pronouncing import pronounce
    from hsmm_fst.api.recognition import decode, decode_scores
    from hsmm_fst.api.rescoring import rescore_nbest, tune_rescoring
    from hsmm_fst.api.scoring import compare, score
    from hsmm_fst.api.speech import Voice
    from hsmm_fst.api.streaming import Stream
    from hsmm_fst.api.texts import estimate_lm, look_up
    from hsmm_fst.api.training import train
    from hsmm_fst.api.tuning import tune, tune_scores
    from hsmm_fst.api.voice_adaptation import adapt_voice
    from hsmm_fst.api.voices import train_voice
    from hsmm_fst.base.errors import InputError
    from hsmm_fst.base.weights import Weights
    from hsmm_fst.corpus.memory import Utterance
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.model.model import Model
    from hsmm_fst.recognition.recogniser import TimedWord
    from hsmm_fst.recognition.rescoring import Hypothesis

__all__ = [
    "Graph",
    "Hypothesis",
    "InputError",
    "Lattice",
    "Model",
    "Stream",
    "TimedWord",
    "Utterance",
    "Voice",
    "Weights",
    "adapt",
    "adapt_voice",
    "align",
    "align_frames",
    "compare",
    "compile_graph",
    "compute_features",
    "decode",
    "decode_lattices",
    "decode_scores",
    "describe",
    "estimate_lm",
    "log_likelihoods",
    "look_up",
    "package_model",
    "pronounce",
    "read_config",
    "read_lattices",
    "rescore_nbest",
    "score",
    "train",
    "train_voice",
    "tune",
    "tune_rescoring",
    "tune_scores",
]

# Loaded on first use, so that the command line starts without numba.
_HOMES = {
    "Graph": "graph.graph",
    "Hypothesis": "recognition.rescoring",
    "InputError": "base.errors",
    "Lattice": "api.lattices",
    "Model": "model.model",
    "Stream": "api.streaming",
    "TimedWord": "recognition.recogniser",
    "Utterance": "corpus.memory",
    "Voice": "api.speech",
    "Weights": "base.weights",
    "adapt": "api.adaptation",
    "align": "api.alignment",
    "align_frames": "api.alignment",
    "compare": "api.scoring",
    "compile_graph": "api.graphs",
    "compute_features": "api.features",
    "decode": "api.recognition",
    "decode_lattices": "api.lattices",
    "decode_scores": "api.recognition",
    "describe": "api.description",
    "estimate_lm": "api.texts",
    "log_likelihoods": "api.adaptation",
    "look_up": "api.texts",
    "package_model": "api.packaging",
    "pronounce": "api.pronouncing",
    "read_config": "api.features",
    "read_lattices": "api.lattices",
    "rescore_nbest": "api.rescoring",
    "score": "api.scoring",
    "train": "api.training",
    "train_voice": "api.voices",
    "adapt_voice": "api.voice_adaptation",
    "tune": "api.tuning",
    "tune_scores": "api.tuning",
    "tune_rescoring": "api.rescoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
