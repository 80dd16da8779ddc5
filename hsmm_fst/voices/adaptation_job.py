"""From a speaker's corpus to an adapted voice: the checks, the transcripts and the labels."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import warn_of_skipped
from hsmm_fst.corpus.utterance import Problem
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.voices.adaptation import UNSUPERVISED, Priors, adapted
from hsmm_fst.voices.conversion import is_trainable
from hsmm_fst.voices.enrolment import enrol
from hsmm_fst.voices.features import voice_corpus

NamedVoice = tuple[VoiceModel, StrPath | None]  # with its file, for messages

_LEAST_SECONDS = 2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AdaptationJob:
    """The arguments of `adapt_voice`, opened."""

    voice: NamedVoice
    via: NamedVoice | None
    recogniser: tuple[Model, Recogniser] | None
    f0_range: tuple[float, float] | None
    classes: int | None

    def run(self, corpus: Corpus, work: Path, workers: Workers) -> VoiceModel:
        voice, via, priors = self.voice[0], self.via[0] if self.via else None, self._priors()
        _require_adaptable(*self.voice, reads=via is None)
        if self.via:
            _require_same_analysis(voice, self.via[0])
            _require_adaptable(*self.via, reads=True)
        corpus = voice_corpus(corpus, one_speaker=True)
        if self.recogniser:
            corpus = _recognised(*self.recogniser, corpus, work, workers)
        remedy = "check the recordings" if self.recogniser else "add them, or give --recognise"
        require(corpus.tokens(), f"{corpus.path}: has no transcripts; {remedy}")
        speech = enrol(via or voice, corpus.transcribed(), self.f0_range, work, workers)
        warn_of_skipped(len(speech.items), speech.skipped)
        seconds = sum(item.seconds for item in speech.items)
        require(
            seconds >= _LEAST_SECONDS,
            f"{corpus.path}: only {seconds:.1f} s of speech are usable; record five sentences",
        )
        model = adapted(voice, via, speech, priors, workers)
        log.info("adapted to %d sentences, %.0f s", len(speech.items), seconds)
        facts = {name: value for name, value in model.facts.items() if name != "f0_range"}
        return replace(model, facts=facts | {"adaptation_seconds": round(seconds)})

    def _priors(self) -> Priors:
        priors = UNSUPERVISED if self.recogniser else Priors()
        if self.classes is None:
            return priors
        require(1 <= self.classes <= 256, "the number of classes must be from 1 to 256")
        deepest = int(self.classes).bit_length() - 1
        return replace(priors, regression=replace(priors.regression, deepest=deepest))


def _require_adaptable(model: VoiceModel, name: StrPath | None, reads: bool) -> None:
    if not is_trainable(model):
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


def _recognised(
    model: Model, recogniser: Recogniser, corpus: Corpus, work: Path, workers: Workers
) -> Corpus:
    """With the words of a second, adapted pass for transcripts (Oura 2010, section 8.2.4)."""
    features = extract(corpus, model.features, work, workers)
    heard = {r.id: r.words for r in recogniser.decode(model, features.items, workers)}
    kept = tuple(replace(u, words=heard[u.id]) for u in corpus.utterances if heard.get(u.id))
    lost = [(key, "no word was recognised; check it") for key, words in heard.items() if not words]
    return Corpus(corpus.path, kept, tuple(Problem("", *p) for p in features.skipped + lost))
