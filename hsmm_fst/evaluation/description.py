"""The facts about a stored model or graph that `info` prints."""

from dataclasses import asdict
from typing import Any

from hsmm_fst.factors.outline import STORED
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.look_ahead import OnTheFly
from hsmm_fst.model.model import Model
from hsmm_fst.model.packaging import CARD
from hsmm_fst.model.speaker import Speaker


def describe_model(model: Model) -> dict[str, Any]:
    card = model.training.get(CARD)
    return {
        **({"card": card} if card else {}),
        "kind": "model",
        "fingerprint": model.fingerprint(),
        "phones": model.phones,
        "words": len(model.lexicon.pronunciations),
        "states_per_phone": model.states,
        "output_distributions": model.distributions,
        "gaussians": len(model.mixtures.means),
        "dimension": model.mixtures.dimension,
        "lda": model.projection is not None,
        "adaptive": model.adaptive,
        **({"speaker": _describe_speaker(model.speaker)} if model.speaker else {}),
        "duration_family": model.durations.family,
        "duration_distributions": len(model.durations),
        "duration_limits": asdict(model.limits),
        "pause_probability": model.pause_probability,
        "features": model.features.table(),
        "training": {k: v for k, v in model.training.items() if k not in (STORED, CARD)},
    }


def _describe_speaker(speaker: Speaker) -> dict[str, Any]:
    return {
        "transforms": sum(len(stream.matrices) for stream in speaker.transforms),
        "duration_stretch": speaker.stretch,
        "speaking_rate": 1 / speaker.stretch,
    }


def describe_graph(graph: Graph) -> dict[str, Any]:
    fst = graph.search.fst
    return {
        "kind": "graph",
        "model_fingerprint": graph.model,
        "form": "folded" if graph.search.folded else "unrolled",
        "on_the_fly": isinstance(graph.search, OnTheFly),
        "ctc": graph.ctc,
        "open_vocabulary": graph.is_open,
        "states": len(fst.final),
        "arcs": len(fst.target),
        "words": len(graph.words) - 1,
        "labels": len(graph.search.labels.pdf) - 1,
        "output_distributions": graph.distributions,
        "weights": asdict(graph.weights),
    }
