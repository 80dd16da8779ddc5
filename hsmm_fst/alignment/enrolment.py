"""Adapting a model to the speaker of a corpus, for later use."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hsmm_fst.adaptation.speaker import fit_speaker
from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.data import prepared
from hsmm_fst.recognition.output import warn_of_skipped
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.text.lexicon import Lexicon

_ENOUGH_FRAMES = 200_000


@contextmanager
def _speech(model: Model, corpus: Corpus, jobs: int | None) -> Iterator[Sequence[FeatureItem]]:
    with prepared(model, corpus, jobs) as (features, _):
        warn_of_skipped(len(features.items), features.skipped)
        yield features.items[:: sum(item.frames for item in features.items) // _ENOUGH_FRAMES + 1]


def fit_to_transcripts(
    model: Model, corpus: Corpus, lexicon: Lexicon | None, jobs: int | None
) -> Model:
    corpus = corpus.transcribed()
    vocabulary = Vocabulary.for_model(model, corpus.tokens(), lexicon)
    vocabulary.warn_of_unknown()
    with _speech(model, corpus, jobs) as items:
        found, failed = Aligner(model, vocabulary).search_pass(model, items)
    warn_of_skipped(len(found), failed)
    return fit_speaker(model, (each.evidence() for each in found))


def fit_to_recognised(model: Model, corpus: Corpus, graph: Graph, jobs: int | None) -> Model:
    graph.check_model(model)
    with _speech(model, corpus, jobs) as items:
        return Recogniser(graph, graph.weights, SearchOptions()).fitted(model, items)
