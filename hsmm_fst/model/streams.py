"""Output streams. A frame's log-likelihood is the sum of those of its streams."""

from dataclasses import dataclass
from typing import NamedTuple

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.trees import Forest


@dataclass(frozen=True)
class OutputStream:
    """The distributions of some columns of the observations; a tree's leaf is a mixture."""

    name: str  # of its features. Streams of one name have the same trees
    first_column: int
    trees: Forest
    mixtures: Mixtures  # speaker-independent
    canonical: Mixtures | None = None  # from speaker-adaptive training, for transformed frames

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + self.mixtures.dimension)


class StreamShape(NamedTuple):
    name: str
    columns: slice
    multi_space: bool


def stream_shapes(features: FeatureConfig, projected: int | None = None) -> list[StreamShape]:
    """The output streams of these features, or of their projection to so many dimensions.

    A multi-space feature has a stream for each derivative, as in HTS, since a frame beside an
    unvoiced one has a value but no slope.
    """
    if projected:
        return [StreamShape(features.parts[0].name, slice(0, projected), False)]
    shapes, first = [], 0
    for part in features.parts:
        widths = [part.coefficients] * (part.deltas + 1)
        for width in widths if part.multi_space else [sum(widths)]:
            shapes.append(StreamShape(part.name, slice(first, first + width), part.multi_space))
            first += width
    return shapes
