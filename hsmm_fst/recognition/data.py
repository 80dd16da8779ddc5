"""The features of a corpus, for as long as a model works on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

from hsmm_fst.base.parallel import Workers, local_workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, extract
from hsmm_fst.model.model import Model
from hsmm_fst.model.scorer import all_scores

_PROBES = 10  # utterances whose files each worker of a cluster looks for


def some_files(corpus: Corpus) -> list[str]:
    some = corpus.utterances[:: len(corpus.utterances) // _PROBES + 1]
    return [u.audio.location for u in some if u.audio] or [u.matrix.path for u in some if u.matrix]


@contextmanager
def prepared(
    model: Model, corpus: Corpus, jobs: int | None
) -> Iterator[tuple[FeatureSet, Workers]]:
    with TemporaryDirectory(prefix="hsmm-fst-") as cache, local_workers(jobs) as workers:
        yield extract(corpus, model.features, cache, workers), workers


def log_likelihoods(model: Model, item: FeatureItem) -> tuple[str, np.ndarray]:
    """The id and the matrix (frames, output distributions) of an utterance."""
    scorers = map(model.scorer(), model.pieces(item.load()))
    return item.utterance.id, np.concatenate([*map(all_scores, scorers)])
