"""Adapting a model to a speaker, and log-likelihoods adapted to each."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hsmm_fst.adaptation.speakers import Adapter, speaker_models, spread_sample
from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.sources import Source, model_of, pronouncer_of
from hsmm_fst.base.errors import require, some
from hsmm_fst.base.output import StrPath, check_file_target, check_folder_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.stretches import stretches_path, write_stretches
from hsmm_fst.graph.graph import FILES, Graph
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition import likelihoods
from hsmm_fst.recognition.output import warn_of_skipped
from hsmm_fst.runner.run import open_run
from hsmm_fst.text.pronouncer import Pronouncer

_ENOUGH_FRAMES = 200_000

Wording = tuple[Words | None, Words | None, str | None]  # lexicon, extra lexicon and language

log = logging.getLogger(__name__)


@public
def adapt(
    model: Model | StrPath,
    data: Data,
    *,
    graph: Graph | StrPath | None = None,
    lexicon: Words | None = None,
    extra_lexicon: Words | None = None,
    language: str | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> Model:
    """The model with fMLLR transforms and a speaking rate for the one speaker of `data`.

    They are fitted to the transcripts or, given a `graph`, to what is recognised with it. The new
    model works with the old one's graphs, in one pass.
    """
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    source = Source(data, reading, jobs)
    return _adapted(model_of(model), source, graph, (lexicon, extra_lexicon, language))


def adapt_to_file(
    model_file: Path, source: Source, graph: Path | None, wording: Wording, out: Path
) -> None:
    model = model_of(model_file)
    note_inputs([graph / name for name in FILES] if graph else [])
    check_file_target(out)
    adapted = _adapted(model, source, graph, wording)
    adapted.save(out)
    if adapted is not model and adapted.speaker:
        count = len(adapted.speaker.transforms[0].matrices)
        log.info("wrote %s: %d transforms, durations × %.2f", out, count, adapted.stretch)


def _adapted(
    model: Model, source: Source, graph: Graph | StrPath | None, wording: Wording
) -> Model:
    require(
        graph is None or wording == (None, None, None),
        "--graph holds its own lexicon; leave out --lexicon, --extra-lexicon and --language",
    )
    recogniser = None if graph is None else Search(graph).recogniser(model)
    words = pronouncer_of(model, *wording, source.reading.encoding)
    with source.corpus() as whole:
        corpus = whole if recogniser else whole.transcribed()
        require(
            recogniser or corpus.tokens(),
            f"{corpus.path}: has no transcripts; add them, or give --graph",
        )
        with open_run(model, corpus, source.jobs) as run:
            features = run.features
            warn_of_skipped(len(features.items), features.skipped)
            _warn_of_pooling(features)
            items = spread_sample(features.items, _ENOUGH_FRAMES)
            fit = recogniser.fitted if recogniser else _supervised(model, items, words)
            adapted = fit(model, items)
    if adapted is model:
        log.warning("too little speech to adapt to; the model stays as it was")
    return adapted


def _supervised(
    model: Model, items: Sequence[FeatureItem], words: Pronouncer | None
) -> Adapter[Model]:
    vocabulary = Vocabulary.for_model(model, (i.utterance.words or () for i in items), words)
    vocabulary.warn_of_unknown()
    return Aligner(model, vocabulary).fitted


def _warn_of_pooling(features: FeatureSet) -> None:
    """Where the data names no speaker, the recording's id stands in, and that says nothing."""
    utterances = (item.utterance for item in features.items)
    speakers = sorted({u.speaker for u in utterances if u.speaker not in (u.id, u.recording)})
    if len(speakers) > 1:
        log.warning(
            "pooling %d speakers (%s) into one fit, which may suit none; adapt to each alone",
            len(speakers),
            some(speakers),
        )


@public
def log_likelihoods(
    model: Model | StrPath,
    data: Data,
    *,
    graph: Graph | StrPath | None = None,
    adapt: bool | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, np.ndarray]:
    """A matrix (frames, output distributions) for each utterance.

    Given a `graph`, they are adapted to each speaker as in `decode`. Without one, `adapt=True`
    adapts them to the transcripts. `adapt=False` uses no transforms.
    """
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    source = Source(data, reading, jobs)
    search = None if graph is None else Search(graph)
    with _scored(model_of(model), source, search, adapt) as (features, _, matrices):
        warn_of_skipped(len(features.items), features.skipped)
        return dict(matrices)


def log_likelihoods_to_folder(
    model_file: Path, source: Source, search: Search | None, adapt: bool | None, out: Path
) -> None:
    model, ark, scp = model_of(model_file), out / "loglikes.ark", out / "loglikes.scp"
    check_folder_target(out, (ark.name, scp.name, stretches_path(ark).name, "skipped.txt"))
    with _scored(model, source, search, adapt) as (features, models, matrices):
        if features.items:
            write_archive(ark, matrices, scp)
            write_stretches(ark, {key: own.stretch for key, own in models.items()})
    report_skipped(len(features.items), features.skipped, out / "skipped.txt")


@contextmanager
def _scored(
    model: Model, source: Source, search: Search | None, adapt: bool | None
) -> Iterator[tuple[FeatureSet, dict[str, Model], Iterator[tuple[str, np.ndarray]]]]:
    """The features, each utterance's model, and its log-likelihoods."""
    recogniser = search.recogniser(model) if search else None
    if adapt is None and model.adaptive and recogniser is None:
        log.warning(
            "these are speaker-independent scores, where `decode` would adapt; give --graph to "
            "adapt as it does, --adapt to adapt to the transcripts, or --no-adapt"
        )
        adapt = False
    with source.features(model) as (features, workers):
        items = features.items
        fit: Adapter[Model]
        if recogniser:
            fit = recogniser.fitted
        else:
            require(
                not (adapt and items) or features.tokens(),
                "the data has no transcripts to adapt to; add them, or give --graph",
            )
            fit = _supervised(model, items if adapt else (), None)
        models = speaker_models(model, items, adapt, fit, workers)

        def score(item: FeatureItem) -> tuple[str, np.ndarray]:
            return likelihoods.log_likelihoods(models[item.utterance.id], item)

        yield features, models, workers.map(score, items, "scoring")
