"""Building voices."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.speech import Voice
from hsmm_fst.base.errors import require
from hsmm_fst.base.locks import lock_file
from hsmm_fst.base.output import StrPath, check_file_target
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.work_folder import work_folder
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.raw import common_rate
from hsmm_fst.formats.text import read_text
from hsmm_fst.runner.run import sample_files
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.text.numerals import language_code
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.checkpoint import CHECKPOINT
from hsmm_fst.voices import labelling
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.features import speakers_analyses, voice_corpus, voice_features
from hsmm_fst.voices.training import LabelledSpeech, train_on_labels
from hsmm_fst.voices.transcription import transcribe


@public
def train_voice(
    data: Data,
    *,
    language: str | None = None,
    lexicon: Words | None = None,
    graphemes: bool = False,
    extra_lexicon: Words | None = None,
    labels: StrPath | None = None,
    questions: StrPath | None = None,
    covariance: str = VoiceConfig.covariance,
    mdl_weight: float = VoiceConfig.mdl_weight,
    prosody: str = VoiceConfig.prosody,
    sample_rate: int | None = None,
    f0_range: Sequence[float] | None = None,
    average: bool = False,
    licence: str | None = None,
    work: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> Voice:
    """Build a voice from one speaker's recordings and their transcripts.

    Words are pronounced by CMUdict with `language="en"`, by a `lexicon`, or as their letters with
    `graphemes`; `language` also reads numerals. A folder of HTS `labels` with a file of
    `questions` stands in for all that. `licence` is a notice for the voice to carry. The other
    arguments are the flags of `hsmm-fst voice train`, and `work` and `scheduler` are as in `train`.
    """
    require(work or scheduler is None, "a cluster needs `work`, a folder that its workers can see")
    settings: dict[str, Any] = {
        "covariance": covariance,
        "mdl_weight": float(mdl_weight),
        "prosody": prosody,
        "average": bool(average),
    }
    settings |= {"sample_rate": sample_rate and int(sample_rate), "f0_range": f0_range}
    job = VoiceJob(
        data,
        TextSource(language, lexicon, graphemes, extra_lexicon, labels, questions),
        from_table(VoiceConfig, settings),
        ReadOptions(encoding, allow_commands, channel),
        licence,
        jobs,
        scheduler,
    )
    with TemporaryDirectory() as scratch, trained_voice(job, Path(work or scratch)) as voice:
        return voice


@dataclass(frozen=True)
class TextSource:
    """Where a voice's labels come from."""

    language: str | None = None
    lexicon: Words | None = None
    graphemes: bool = False
    extra_lexicon: Words | None = None
    labels: StrPath | None = None
    questions: StrPath | None = None

    def __post_init__(self) -> None:
        ways = (self.lexicon is not None) + self.graphemes + (self.labels is not None)
        require(ways < 2, "give only one of --lexicon, --graphemes and --labels")
        require(
            ways or (self.language and language_code(self.language).startswith("en")),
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

    def pronouncer(self, corpus: Corpus, encoding: str | None) -> Pronouncer:
        lexicon, extra = (lexicon_of(w, encoding) for w in (self.lexicon, self.extra_lexicon))
        if lexicon is None and not self.graphemes:
            lexicon = Lexicon.cmudict(stress=True)
        sentences = (utterance.words or () for utterance in corpus.utterances)
        return Pronouncer.for_training(sentences, lexicon, extra, self.language).with_g2p()


@dataclass(frozen=True)
class VoiceJob:
    """The arguments of `train_voice`."""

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

    @classmethod
    def of_flags(cls, data: Data, reading: ReadOptions, flags: Mapping[str, Any]) -> "VoiceJob":
        """From the command's flags, of which None is the default and `licence` a file."""

        def given(record: Any) -> Any:
            names = (field.name for field in fields(record))
            return record(**{name: flags[name] for name in names if flags.get(name) is not None})

        licence = flags["licence"] and read_text(flags["licence"], reading.encoding).strip()
        workers = flags["jobs"], flags["scheduler"]
        return cls(data, given(TextSource), given(VoiceConfig), reading, licence, *workers)


def train_voice_to_file(job: VoiceJob, out: Path, work: Path | None) -> None:
    """Train and save. The checkpoint stays until the voice is safely written."""
    check_file_target(out)
    with lock_file(out), trained_voice(job, work or out.with_name(out.name + ".work")) as voice:
        voice.save(out)


@contextmanager
def trained_voice(job: VoiceJob, work: Path) -> Iterator[Voice]:
    """Yield the voice. Its checkpoint stays until the block, which may save it, has ended well."""
    with (
        open_corpus(job.data, job.reading, work if job.scheduler else None) as corpus,
        work_folder(work, sample_files(corpus), job.jobs, job.scheduler) as workers,
    ):
        speech = labelled_speech(job, corpus, work, workers)
        model = train_on_labels(speech, job.config, work, workers)
        facts = model.facts | ({"licence": job.licence} if job.licence else {})
        yield Voice(replace(model, facts=facts))
        (work / CHECKPOINT).unlink(missing_ok=True)


def labelled_speech(job: VoiceJob, corpus: Corpus, work: Path, workers: Workers) -> LabelledSpeech:
    """Label the corpus, and analyse what has labels."""
    config, text, encoding = job.config, job.text, job.reading.encoding
    corpus = voice_corpus(corpus, one_speaker=not config.average)
    if text.labels is not None and text.questions is not None:
        found = labelling.from_files(corpus, Path(text.labels), Path(text.questions), encoding)
    else:
        corpus = corpus.transcribed()
        words = text.pronouncer(corpus, encoding)
        found = labelling.from_text(transcribe(corpus, words, work / "aligner", workers), words)
    if not found.corpus.utterances:
        report_skipped(0, found.corpus.problems, work / "skipped.txt")
    rate = config.sample_rate or min(max(common_rate(found.corpus.utterances), 8000), 48_000)
    analyses = speakers_analyses(found.corpus, rate, config.f0_range, workers)
    features = voice_features(found.corpus, analyses, work / "features", workers)
    return LabelledSpeech(features, next(iter(analyses.values())), found)
