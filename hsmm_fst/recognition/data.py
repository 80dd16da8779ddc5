"""The features of a corpus, for as long as a model works on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

from hsmm_fst.base.parallel import Workers, local_workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, extract
from hsmm_fst.model.model import Model
from hsmm_fst.search.scorer import MixtureScorer, all_scores


@contextmanager
def prepared(
    model: Model, corpus: Corpus, jobs: int | None
) -> Iterator[tuple[FeatureSet, Workers]]:
    with TemporaryDirectory(prefix="hsmm-fst-") as cache, local_workers(jobs) as workers:
        yield extract(corpus, model.features, cache, workers), workers


def log_likelihoods(model: Model, item: FeatureItem) -> tuple[str, np.ndarray]:
    """The id and the matrix (frames, output distributions) of an utterance."""
    scorer = MixtureScorer(model.mixtures)(model.observations(item.load()))
    return item.utterance.id, all_scores(scorer)
