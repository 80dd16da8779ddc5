"""The acoustic model and its file."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import add_deltas, splice
from hsmm_fst.formats.bundle import prefixed, read_bundle, section, write_bundle
from hsmm_fst.formats.lexicon import Lexicon
from hsmm_fst.model.durations import Durations, Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import POSITIONS
from hsmm_fst.model.trees import ATTRIBUTES, Forest, find_leaves

FORMAT_VERSION = 1


def observations(
    static: np.ndarray, features: FeatureConfig, projection: np.ndarray | None
) -> np.ndarray:
    """The vectors that Gaussians see: statics with deltas, or spliced frames projected."""
    if projection is None:
        return add_deltas(static, features.deltas, features.delta_window)
    context = projection.shape[1] // static.shape[1] // 2
    return splice(static, context) @ projection.T.astype(np.float32)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """All that recognition and alignment need. Only `load` and `save` are public."""

    features: FeatureConfig
    phones: tuple[str, ...]
    lexicon: Lexicon
    output_trees: Forest
    duration_trees: Forest
    mixtures: Mixtures
    durations: Durations
    pause_probability: float = 0.5  # of silence after a word
    limits: Limits = Limits()  # the default for graphs
    projection: np.ndarray | None = None  # (dimension, spliced dimension): LDA, then MLLT
    training: dict[str, Any] = field(default_factory=dict)  # facts for `info`

    @property
    def states(self) -> int:
        return self.output_trees.roots.shape[1]

    def observations(self, static: np.ndarray) -> np.ndarray:
        return observations(static, self.features, self.projection)

    def leaves(self, contexts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The output distributions and duration rows of contexts, each as (contexts, states)."""
        return find_leaves(self.output_trees, contexts), find_leaves(self.duration_trees, contexts)

    def fingerprint(self) -> str:
        """A digest of what a graph takes from the model. Adapting the Gaussians keeps it."""
        digest = hashlib.sha256(json.dumps(self.phones).encode())
        for trees in (self.output_trees, self.duration_trees):
            for array in (trees.roots, trees.question, trees.children, trees.answers):
                digest.update(array.tobytes())
        digest.update(self.durations.log_p.tobytes())
        return digest.hexdigest()[:32]

    def save(self, path: StrPath) -> None:
        """Write the model as one file, which appears whole or not at all."""
        header = {
            "features": asdict(self.features),
            "phones": self.phones,
            "lexicon": self.lexicon.to_json(),
            "family": self.durations.family,
            "pause_probability": self.pause_probability,
            "limits": asdict(self.limits),
            "training": self.training,
        }
        arrays = {} if self.projection is None else {"projection": self.projection}
        for name in ("output_trees", "duration_trees"):
            arrays |= prefixed(name, getattr(self, name)._asdict())
        for name in ("mixtures", "durations"):
            part = getattr(self, name)
            arrays |= prefixed(name, {f.name: getattr(part, f.name) for f in fields(part)})
        write_bundle(path, "model", FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: StrPath) -> "Model":
        """Read a model file. It holds only arrays and JSON, so nothing in it can run."""
        with read_bundle(path, "model", FORMAT_VERSION) as (header, arrays):
            model = cls(
                features=from_table(FeatureConfig, header["features"]),
                phones=tuple(header["phones"]),
                lexicon=Lexicon.from_json(header["lexicon"]),
                output_trees=Forest(**section("output_trees", arrays)),
                duration_trees=Forest(**section("duration_trees", arrays)),
                mixtures=Mixtures(**section("mixtures", arrays)),
                durations=Durations(header["family"], **section("durations", arrays)),
                pause_probability=header["pause_probability"],
                limits=from_table(Limits, header["limits"]),
                projection=arrays.get("projection"),
                training=header["training"],
            )
            if not model._is_consistent():
                raise ValueError("the parts do not fit together")
            return model

    def _is_consistent(self) -> bool:
        pairs = (self.output_trees, self.mixtures), (self.duration_trees, self.durations)
        static = self.features.static_dimension
        shape = (
            (self.features.dimension, static) if self.projection is None else self.projection.shape
        )
        return (
            all(
                part.is_consistent()
                and trees.is_consistent(len(self.phones), len(part))
                and trees.answers.shape[1] >= len(POSITIONS)
                and bool((trees.attribute < len(ATTRIBUTES)).all())
                for trees, part in pairs
            )
            and self.output_trees.roots.shape == self.duration_trees.roots.shape
            and shape[0] == self.mixtures.dimension
            and shape[1] % (2 * static) == static
            and 0 < self.pause_probability < 1
        )
