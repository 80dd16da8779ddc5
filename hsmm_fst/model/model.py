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
from hsmm_fst.model.durations import Durations, Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import POSITIONS
from hsmm_fst.model.trees import ATTRIBUTES, Forest, find_leaves
from hsmm_fst.text.lexicon import Lexicon

FORMAT_VERSION = 1
_INDICES = ("roots", "question", "children", "attribute", "offsets", "gaussian", "regression_class")


def observations(
    static: np.ndarray, features: FeatureConfig, projection: np.ndarray | None
) -> np.ndarray:
    """The vectors that Gaussians see: statics with deltas, or spliced frames projected."""
    if projection is None:
        return add_deltas(static, features.deltas, features.delta_window)
    context = projection.shape[1] // static.shape[1] // 2
    return splice(static, context) @ projection.T.astype(np.float32)


def affine(x: np.ndarray, transforms: np.ndarray) -> np.ndarray:
    """Apply each of (classes, D, D + 1) to (frames, D), side by side: (frames, classes × D)."""
    rows = transforms.reshape(-1, transforms.shape[2]).astype(np.float32)
    return x @ rows[:, :-1].T + rows[:, -1]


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
    canonical: Mixtures | None = None  # from speaker-adaptive training, for a second pass
    monophones: Mixtures | None = None  # by phone and state, on deltas; they time alignments
    # Of a model that has been fitted to one speaker:
    transforms: np.ndarray | None = None  # (regression classes, dimension, dimension + 1)
    stretch: float = 1.0  # how much longer than usual the speaker's states last
    # Only during speaker-adaptive training, while `mixtures` expects transformed frames:
    speakers: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def states(self) -> int:
        return self.output_trees.roots.shape[1]

    @property
    def adaptive(self) -> bool:
        """Whether a second pass, adapted to each speaker, is the default."""
        return self.canonical is not None and not self.speakers

    def observations(self, static: np.ndarray) -> np.ndarray:
        return self.transformed(observations(static, self.features, self.projection))

    def transformed(self, vectors: np.ndarray) -> np.ndarray:
        return vectors if self.transforms is None else affine(vectors, self.transforms)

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
            "stretch": self.stretch,
            "speakers": list(self.speakers),
        }
        matrices = {"projection": self.projection, "transforms": self.transforms}
        arrays = {name: matrix for name, matrix in matrices.items() if matrix is not None}
        arrays["speakers"] = np.array(list(self.speakers.values()))
        for name in ("output_trees", "duration_trees"):
            arrays |= prefixed(name, getattr(self, name)._asdict())
        for name in ("mixtures", "canonical", "monophones", "durations"):
            if (part := getattr(self, name)) is not None:
                arrays |= prefixed(name, {f.name: getattr(part, f.name) for f in fields(part)})
        write_bundle(path, "model", FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: StrPath) -> "Model":
        """Read a model file. It holds only arrays and JSON, so nothing in it can run."""
        with read_bundle(path, "model", FORMAT_VERSION) as (header, arrays):
            optional = {name: section(name, arrays) for name in ("canonical", "monophones")}
            extra: dict[str, Any] = {
                name: Mixtures(**part) for name, part in optional.items() if part
            }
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
                transforms=arrays.get("transforms"),
                stretch=float(header["stretch"]),
                speakers=dict(zip(header["speakers"], arrays["speakers"], strict=True)),
                **extra,
            )
            whole = [arrays[name] for name in arrays if name.endswith(_INDICES)]
            if any(array.dtype.kind != "i" for array in whole) or not model._is_consistent():
                raise ValueError("the parts do not fit together")
            return model

    def _is_consistent(self) -> bool:
        pairs = (
            (self.output_trees, self.mixtures),
            (self.duration_trees, self.durations),
            (self.output_trees, self.canonical or self.mixtures),
        )
        size, transforms = self.mixtures.dimension, self.transforms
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
            and shape[0] == size == (self.canonical or self.mixtures).dimension
            and self.mixtures.classes == (1 if transforms is None else len(transforms))
            and (transforms is None or transforms.shape[1:] == (size, size + 1))
            and (
                (timing := self.monophones) is None
                or (
                    timing.is_consistent()
                    and len(timing) == self.output_trees.roots.size
                    and timing.dimension == self.features.dimension
                )
            )
            and 0.1 < self.stretch < 10
            and shape[1] % (2 * static) == static
            and 0 < self.pause_probability < 1
        )
