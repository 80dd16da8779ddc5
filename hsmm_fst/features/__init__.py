"""From audio to feature vectors."""

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import add_deltas, splice
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, extract
from hsmm_fst.features.samples import FeatureStream, compute

__all__ = [
    "FeatureConfig",
    "FeatureItem",
    "FeatureSet",
    "FeatureStream",
    "add_deltas",
    "compute",
    "extract",
    "splice",
]
