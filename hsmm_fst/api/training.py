"""Training."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.base.work_folder import work_folder, work_for
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.factors.schedule import asked_factor_parts
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import usable_part
from hsmm_fst.runner.run import sample_files
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.checkpoint import CHECKPOINT
from hsmm_fst.training.config import TrainConfig, recogniser_config
from hsmm_fst.training.seeding import choose_start
from hsmm_fst.training.trainer import train_model


@public
def train(
    data: Data,
    lexicon: Words | None,
    *,
    extra_lexicon: Words | None = None,
    language: str | None = None,
    letters: str | None = None,
    phone_map: StrPath | None = None,
    config: StrPath | Mapping[str, Any] | None = None,
    duration: str | None = None,
    encoder: StrPath | None = None,
    factors: Sequence[str] = (),
    factor_table: StrPath | None = None,
    tiers: Sequence[str] = (),
    work: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> Model:
    """Train a model on recordings and their transcripts.

    Parameters
    ----------
    data
        A data directory, a folder of recordings, or a dictionary from ids to `Utterance`.
    lexicon
        A file, or a dictionary from words to phones. With None, words are spelt as their letters.
    extra_lexicon
        Words that add to the lexicon, and win over it.
    language
        The language in which numerals are read, such as "en". The model keeps it.
    letters
        Without a lexicon, the punctuation marks that count as letters.
    phone_map
        A file of each phone's nearest English ones, for a start from the shipped model.
    config
        A TOML file of settings, or its contents as a dictionary.
    duration
        The family of the duration distributions, in place of that in `config`. "geometric" gives
        an HMM.
    encoder
        The Hugging Face name or the folder of a Whisper or wav2vec 2.0 model, whose features join
        the MFCCs.
    factors, factor_table
        The names of labels for the trees to ask about, and a CSV file that holds those labels if
        `data` does not.
    tiers
        The names of the tiers of TextGrids and ELAN files that hold speech.
    work
        A folder for the features, the list of skipped utterances and a checkpoint, from which a
        stopped run goes on. Without it they are thrown away.
    jobs
        How many cores to use; by default, all.
    scheduler
        The address of a Dask cluster that can see `work`.
    encoding
        The code page of text files that are not Unicode, such as "cp1251".
    channel
        The audio channel to use, counting from 1. By default all are mixed.
    track
        The sound track of a film: its number from 1, its language or its title.
    allow_commands
        Run the entries of `wav.scp` that end in "|" in a shell.

    Returns
    -------
    Model
        The trained model, which is not yet saved.

    Examples
    --------
    >>> model = hsmm_fst.train("dev", "lexicon.txt", config={"triphones": False, "lda": False})
    >>> model.save("monophones.mdl")
    """
    require(work or scheduler is None, "a cluster needs `work`, a folder that its workers can see")
    job = TrainingJob(
        data,
        lexicon,
        recogniser_config(config, duration, encoding, phone_map, encoder),
        ReadOptions(encoding, allow_commands, channel, listed(tiers), track=track),
        factors,
        factor_table,
        jobs,
        scheduler,
        extra_lexicon,
        language,
        letters,
    )
    with scratch_folder() as scratch, trained(job, Path(work or scratch)) as model:
        return model


@dataclass(frozen=True)
class TrainingJob:
    """The arguments of `train`."""

    data: Data
    lexicon: Words | None
    config: TrainConfig
    reading: ReadOptions
    factors: Sequence[str] = ()
    factor_table: StrPath | None = None
    jobs: int | None = None
    scheduler: str | None = None
    extra_lexicon: Words | None = None
    language: str | None = None
    letters: str | None = None


def train_to_file(job: TrainingJob, out: Path, work: Path | None) -> None:
    """Train and save. The checkpoint stays until the model is safely written."""
    with work_for(out, work) as folder, trained(job, folder) as model:
        model.save(out)


def _pronouncer(job: TrainingJob, corpus: Corpus) -> Pronouncer:
    lexicon, extra = (lexicon_of(w, job.reading.encoding) for w in (job.lexicon, job.extra_lexicon))
    require(not (lexicon and job.letters), "--letters is for --graphemes; leave out one of the two")
    sentences = (utterance.words or () for utterance in corpus.utterances)
    return Pronouncer.for_training(sentences, lexicon, extra, job.language, job.letters)


@contextmanager
def trained(job: TrainingJob, work: Path) -> Iterator[Model]:
    """Yield the model. Its checkpoint stays until the block, which may save it, has ended well."""
    config, encoding = job.config, job.reading.encoding
    with open_corpus(job.data, job.reading, work if job.scheduler else None) as whole:
        corpus = whole.transcribed()
        words = _pronouncer(job, corpus)
        parts = asked_factor_parts(corpus, job.factors, job.factor_table, config, encoding)
        with work_folder(work, sample_files(corpus), job.jobs, job.scheduler) as workers:
            features = extract(corpus, config.features, work / "features", workers)
            if parts is None:  # factors' labels belong to whole utterances
                features, parts = choose_start(
                    corpus, features, words, config, work, workers, encoding
                )
            model = train_model(features, words, config, work, workers, encoding, parts)
            lexicon = usable_part(words.lexicon, model.phones)
            yield Model.of(model, Pronouncer(lexicon, words.language, words.with_g2p().g2p))
            (work / CHECKPOINT).unlink(missing_ok=True)
