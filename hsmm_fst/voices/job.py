"""Building a voice from a corpus: its labels, its features, and then its training."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.work_folder import work_folder
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.raw import common_rate
from hsmm_fst.runner.run import sample_files
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.text.numerals import language_code
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.checkpoint import CHECKPOINT
from hsmm_fst.voices import labelling
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.features import speakers_analyses, voice_corpus, voice_features
from hsmm_fst.voices.training import LabelledSpeech, train_on_labels
from hsmm_fst.voices.transcription import transcribe


@dataclass(frozen=True)
class TextSource:
    """Where a voice's labels come from."""

    language: str | None = None
    lexicon: Lexicon | None = None
    graphemes: bool = False
    extra_lexicon: Lexicon | None = None
    labels: StrPath | None = None
    questions: StrPath | None = None

    def __post_init__(self) -> None:
        sources = (self.lexicon is not None) + self.graphemes + (self.labels is not None)
        require(sources < 2, "give only one of --lexicon, --graphemes and --labels")
        require(
            sources or (self.language and language_code(self.language).startswith("en")),
            "say how words are pronounced: --language en, --lexicon FILE, --graphemes, or "
            "--labels DIR with --questions HED",
        )
        require(
            (self.labels is None) == (self.questions is None),
            "--labels and --questions go together",
        )
        require(
            self.labels is None or not (self.language or self.extra_lexicon),
            "--labels already say what is spoken; leave out --language and --extra-lexicon",
        )

    def pronouncer(self, corpus: Corpus) -> Pronouncer:
        lexicon, extra = self.lexicon, self.extra_lexicon
        if lexicon is None and not self.graphemes:
            lexicon = Lexicon.cmudict(stress=True)
        sentences = (utterance.words or () for utterance in corpus.utterances)
        return Pronouncer.for_training(sentences, lexicon, extra, self.language).with_g2p()


@dataclass(frozen=True)
class VoiceJob:
    """What to train on, and how."""

    data: Data
    text: TextSource
    config: VoiceConfig
    reading: ReadOptions
    licence: str | None = None
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        require(
            self.config.prosody == "fixed" or self.text.labels is None,
            "--prosody joint learns from the text; leave it out, or leave out --labels",
        )


@contextmanager
def trained_voice(job: VoiceJob, work: Path) -> Iterator[VoiceModel]:
    """Yield the voice. Its checkpoint stays until the block, which may save it, has ended well."""
    with (
        open_corpus(job.data, job.reading, work if job.scheduler else None) as corpus,
        work_folder(work, sample_files(corpus), job.jobs, job.scheduler) as workers,
    ):
        speech = labelled_speech(job, corpus, work, workers)
        model = train_on_labels(speech, job.config, work, workers)
        facts = model.facts | ({"licence": job.licence} if job.licence else {})
        yield replace(model, facts=facts)
        (work / CHECKPOINT).unlink(missing_ok=True)


def labelled_speech(job: VoiceJob, corpus: Corpus, work: Path, workers: Workers) -> LabelledSpeech:
    """Label the corpus, and analyse what has labels."""
    config, text, encoding = job.config, job.text, job.reading.encoding
    corpus = voice_corpus(corpus, one_speaker=not config.average)
    if text.labels is not None and text.questions is not None:
        found = labelling.from_files(corpus, Path(text.labels), Path(text.questions), encoding)
    else:
        corpus = corpus.transcribed()
        words = text.pronouncer(corpus)
        found = labelling.from_text(transcribe(corpus, words, work / "aligner", workers), words)
    if not found.corpus.utterances:
        report_skipped(0, found.corpus.problems, work / "skipped.txt")
    rate = config.sample_rate or min(max(common_rate(found.corpus.utterances), 8000), 48_000)
    analyses = speakers_analyses(found.corpus, rate, config.f0_range, workers)
    features = voice_features(found.corpus, analyses, work / "features", workers)
    return LabelledSpeech(features, next(iter(analyses.values())), found)
