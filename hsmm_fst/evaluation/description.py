"""The facts about a stored model or graph that `info` prints."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from hsmm_fst.factors.outline import STORED
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.look_ahead import OnTheFly
from hsmm_fst.model.model import Model


def describe_model(model: Model) -> dict[str, Any]:
    return {
        "kind": "model",
        "fingerprint": model.fingerprint(),
        "phones": model.phones,
        "words": len(model.lexicon.pronunciations),
        "states_per_phone": model.states,
        "output_distributions": len(model.mixtures),
        "gaussians": len(model.mixtures.means),
        "dimension": model.mixtures.dimension,
        "lda": model.projection is not None,
        "adaptive": model.adaptive,
        "duration_family": model.durations.family,
        "duration_distributions": len(model.durations),
        "duration_limits": asdict(model.limits),
        "pause_probability": model.pause_probability,
        "features": asdict(model.features),
        "training": {key: value for key, value in model.training.items() if key != STORED},
    }


def describe_graph(graph: Graph) -> dict[str, Any]:
    fst = graph.search.fst
    return {
        "kind": "graph",
        "model_fingerprint": graph.model,
        "form": "folded" if graph.search.folded else "unrolled",
        "on_the_fly": isinstance(graph.search, OnTheFly),
        "states": len(fst.final),
        "arcs": len(fst.target),
        "words": len(graph.words) - 1,
        "labels": len(graph.search.labels.pdf) - 1,
        "output_distributions": graph.distributions,
        "weights": asdict(graph.weights),
    }


def describe(path: Path) -> dict[str, Any]:
    return describe_graph(Graph.load(path)) if path.is_dir() else describe_model(Model.load(path))
