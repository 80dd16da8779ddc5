"""Where speech, models and graphs come from: a path, or the caller's memory."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.extraction import FeatureSet
from hsmm_fst.model.ctc import CtcModel, is_ctc, read_ctc_model
from hsmm_fst.model.model import Model
from hsmm_fst.runner.run import Run, open_run
from hsmm_fst.text.pronouncer import Pronouncer


def model_of(model: Model | StrPath) -> Model:
    """A model, its file, or the name of a shipped one."""
    return model if isinstance(model, Model) else Model.load(model)


def any_model_of(model: Model | StrPath) -> Model | CtcModel:
    """As `model_of`, or a CTC network that is ready to run."""
    return read_ctc_model(model).loaded() if is_ctc(model) else model_of(model)


def pronouncer_of(
    model: Model,
    lexicon: Words | None,
    extra_lexicon: Words | None,
    language: str | None,
    encoding: str | None,
) -> Pronouncer:
    """How the model reads text, with any of these in place of its own."""
    words, extra = lexicon_of(lexicon, encoding), lexicon_of(extra_lexicon, encoding)
    return model.pronouncer(words, extra, language)


@dataclass(frozen=True)
class Source:
    """DATA, how to read it, and how many cores may work on it."""

    data: Data
    reading: ReadOptions
    jobs: int | None = None

    def corpus(self) -> AbstractContextManager[Corpus]:
        return open_corpus(self.data, self.reading)

    @contextmanager
    def run(self, model: Model | CtcModel) -> Iterator[Run]:
        with self.corpus() as corpus, open_run(model, corpus, self.jobs) as run:
            yield run

    @contextmanager
    def features(self, model: Model | CtcModel) -> Iterator[tuple[FeatureSet, Workers]]:
        with self.run(model) as run:
            yield run.features, run.workers

    def spare_text(self, out: Path) -> None:
        """Refuse to write recognised words over the transcripts."""
        same = isinstance(self.data, str | PathLike) and out.resolve() == Path(self.data).resolve()
        require(
            not (same and (out / "text").exists()),
            "--out is DATA, whose `text` would be lost; name another folder",
        )
