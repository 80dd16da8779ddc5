"""Adapting a model to a speaker, and log-likelihoods adapted to each."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from hsmm_fst.adaptation.speakers import pooled_model
from hsmm_fst.alignment.aligner import fit_to_transcripts
from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.sources import Source, any_model_of, model_of, pronouncer_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath, check_file_target, check_folder_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.skipped import report_skipped, warn_of_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.stretches import stretches_path, write_stretches
from hsmm_fst.graph.graph import FILES, Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.likelihoods import models_for_scoring, score_run
from hsmm_fst.runner.run import open_run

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
    """Fit a model to one speaker, with fMLLR transforms and a speaking rate.

    Parameters
    ----------
    model
        A model, its file, or "english". An earlier fit is replaced.
    data
        The speaker's recordings: a corpus on disk, or a dictionary from ids to `Utterance`.
    graph
        Adapt to what is recognised with this graph, so that no transcripts are needed.
    lexicon, extra_lexicon, language
        How the transcripts are read, as in `align`. The new model does not keep them.
    tiers, jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    Model
        A new model, which works with the old one's graphs in one pass. With too little speech it is
        the old one, and the log has a warning.

    Examples
    --------
    >>> adapted = hsmm_fst.adapt("speech.mdl", "dev")
    >>> adapted.save("speaker.mdl")
    >>> "speaker" in hsmm_fst.describe(adapted)
    True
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
            warn_of_skipped(len(run.features.items), run.features.skipped)
            fit = recogniser.fitted if recogniser else partial(fit_to_transcripts, words)
            return pooled_model(model, run.features.items, fit)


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
    """Score every frame of each utterance under every output distribution of a model.

    Parameters
    ----------
    model
        A model, its file, "english", or a CTC network's name or folder.
    data
        A corpus on disk, one recording, or a dictionary from ids to `Utterance`.
    graph
        With a graph, the scores are adapted to each speaker as in `decode`.
    adapt
        Without a graph, True adapts the scores to the transcripts. False uses no transforms, not
        even those of an adapted model.
    tiers, jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, a matrix (frames, output distributions) of natural logarithms.

    Examples
    --------
    >>> scores = hsmm_fst.log_likelihoods("speech.mdl", "test", graph="graph")
    >>> words = {key: hsmm_fst.decode_scores("graph", matrix) for key, matrix in scores.items()}
    """
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    acoustics = any_model_of(model)
    recogniser = None if graph is None else Search(graph).recogniser(acoustics)
    with Source(data, reading, jobs).run(acoustics) as run:
        models = models_for_scoring(run, recogniser, adapt)
        warn_of_skipped(len(run.features.items), run.features.skipped)
        return dict(score_run(run, models))


def log_likelihoods_to_folder(
    model_file: Path, source: Source, search: Search | None, adapt: bool | None, out: Path
) -> None:
    model, ark, scp = any_model_of(model_file), out / "loglikes.ark", out / "loglikes.scp"
    check_folder_target(out, (ark.name, scp.name, stretches_path(ark).name, "skipped.txt"))
    recogniser = search.recogniser(model) if search else None
    with source.run(model) as run:
        if models := models_for_scoring(run, recogniser, adapt):
            write_archive(ark, score_run(run, models), scp)
            write_stretches(ark, {key: own.stretch for key, own in models.items() if own})
    report_skipped(len(models), run.features.skipped, out / "skipped.txt")
