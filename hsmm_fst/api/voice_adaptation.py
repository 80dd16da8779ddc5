"""Adapting a voice to a speaker."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.sources import Source, model_of
from hsmm_fst.api.speech import Voice
from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, check_file_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.base.parallel import Workers, local_workers
from hsmm_fst.base.settings import from_table
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import Problem, ReadOptions
from hsmm_fst.features.deltas import DYNAMIC
from hsmm_fst.features.extraction import extract
from hsmm_fst.graph.graph import FILES, Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.output import warn_of_skipped
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.voices.adaptation import UNSUPERVISED, Priors, adapted
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.enrolment import enrol
from hsmm_fst.voices.features import voice_corpus

_LEAST_SECONDS = 2

log = logging.getLogger(__name__)


@public
def adapt_voice(
    voice: Voice | StrPath,
    data: Data,
    *,
    via: Voice | StrPath | None = None,
    recognise: Sequence[Model | Graph | StrPath] | None = None,
    f0_range: Sequence[float] | None = None,
    classes: int | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> Voice:
    """A voice like the one speaker of `data`, who must have agreed to it.

    `voice` is best an average voice. If `data` is in another language, `via` is an average voice
    of that one. With `recognise=(model, graph)`, what is recognised stands in for transcripts.
    `classes` limits the regression classes of each stream; 1 gives one global transform.
    """
    source = Source(data, ReadOptions(encoding, allow_commands, channel), jobs)
    return _adapted(AdaptationJob(voice, source, via, recognise, f0_range, classes))


@dataclass(frozen=True)
class AdaptationJob:
    """The arguments of `adapt_voice`."""

    voice: Voice | StrPath
    source: Source
    via: Voice | StrPath | None
    recognise: Sequence[Model | Graph | StrPath] | None
    f0_range: Sequence[float] | None
    classes: int | None


def adapt_voice_to_file(job: AdaptationJob, out: Path) -> None:
    for graph in (job.recognise or ())[1:]:
        note_inputs(Path(str(graph), name) for name in FILES)
    _adapted(job, out).save(out)


def _adapted(job: AdaptationJob, out: Path | None = None) -> Voice:
    voice, via, source = job.voice, job.via, job.source
    f0_range = from_table(VoiceConfig, {"f0_range": job.f0_range}).f0_range
    priors = Priors() if job.recognise is None else UNSUPERVISED
    if job.classes is not None:
        require(1 <= job.classes <= 256, "the number of classes must be from 1 to 256")
        deepest = int(job.classes).bit_length() - 1
        priors = replace(priors, regression=replace(priors.regression, deepest=deepest))
    output, other = _voice_of(voice), None if via is None else _voice_of(via)
    recogniser = None if job.recognise is None else _recogniser(job.recognise)
    with source.corpus() as corpus, TemporaryDirectory() as work, local_workers(source.jobs) as cpu:
        if out:  # now that all the inputs are known
            check_file_target(out)
        _require_adaptable(output, voice, reads=other is None)
        if other:
            _require_same_analysis(output, other)
            _require_adaptable(other, via, reads=True)
        corpus = voice_corpus(corpus, one_speaker=True)
        if recogniser:
            corpus = _recognised(*recogniser, corpus, Path(work), cpu)
        remedy = "check the recordings" if recogniser else "add them, or give --recognise"
        require(corpus.tokens(), f"{corpus.path}: has no transcripts; {remedy}")
        speech = enrol(other or output, corpus.transcribed(), f0_range, Path(work), cpu)
        warn_of_skipped(len(speech.items), speech.skipped)
        seconds = sum(item.seconds for item in speech.items)
        require(
            seconds >= _LEAST_SECONDS,
            f"{corpus.path}: only {seconds:.1f} s of speech are usable; record five sentences",
        )
        model = adapted(output, other, speech, priors, cpu)
    log.info("adapted to %d sentences, %.0f s", len(speech.items), seconds)
    facts = {name: value for name, value in model.facts.items() if name != "f0_range"}
    return Voice(replace(model, facts=facts | {"adaptation_seconds": round(seconds)}))


def _voice_of(voice: Voice | StrPath) -> VoiceModel:
    return voice.model if isinstance(voice, Voice) else read_voice(voice)


def _require_adaptable(model: VoiceModel, given: Voice | StrPath | None, reads: bool) -> None:
    name = None if isinstance(given, Voice) else given
    streams = model.spectrum, model.log_f0, model.aperiodicity
    if not all(stream and stream.windows == DYNAMIC for stream in streams):
        raise InputError("this voice cannot be adapted; use one from `voice train`", name)
    if reads and not model.front_end:
        raise InputError("this voice cannot read transcripts; train it without --labels", name)


def _require_same_analysis(voice: VoiceModel, via: VoiceModel) -> None:
    ours, theirs = (
        {
            "sample rate": each.rate,
            "frame shift": each.frame_shift,
            "all-pass constant": each.alpha,
            "number of mel-cepstra": each.spectrum.dimensions,
            "bands of aperiodicity": each.band_edges,
        }
        for each in (voice, via)
    )
    for name in ours:
        require(
            ours[name] == theirs[name],
            f"the two voices differ in their {name}, {ours[name]} and {theirs[name]}; train both "
            "with the same --sample-rate",
        )


def _recogniser(pair: Sequence[Model | Graph | StrPath]) -> tuple[Model, Recogniser]:
    match pair:
        case [model, graph] if not isinstance(model, Graph) and not isinstance(graph, Model):
            loaded = model_of(model)
            return loaded, Search(graph, adapt=True).recogniser(loaded)
    raise InputError("`recognise` must be a pair: a model and its graph")


def _recognised(
    model: Model, recogniser: Recogniser, corpus: Corpus, work: Path, workers: Workers
) -> Corpus:
    """With the words of a second, adapted pass for transcripts (Oura 2010, section 8.2.4)."""
    features = extract(corpus, model.features, work, workers)
    heard = {r.id: r.words for r in recogniser.decode(model, features.items, workers)}
    kept = tuple(replace(u, words=heard[u.id]) for u in corpus.utterances if heard.get(u.id))
    lost = [(key, "no word was recognised; check it") for key, words in heard.items() if not words]
    return Corpus(corpus.path, kept, tuple(Problem("", *p) for p in features.skipped + lost))
