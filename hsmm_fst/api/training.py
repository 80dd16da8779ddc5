"""Training."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.work_folder import work_folder, work_for
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.factors.schedule import factor_parts
from hsmm_fst.factors.tables import read_labels
from hsmm_fst.features.config import EncoderConfig
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import usable_part
from hsmm_fst.runner.run import sample_files
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.checkpoint import CHECKPOINT
from hsmm_fst.training.config import Config, DurationConfig, TrainConfig, read_config
from hsmm_fst.training.schedule import Parts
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
    """Train a model on a data directory, a folder of recordings, or utterances in memory.

    With `lexicon=None`, words are spelt as their letters, with any punctuation in `letters`. The
    words of `extra_lexicon` win over the lexicon's. Numerals are read in `language`, which the
    model keeps. `config` is a TOML file or its contents as a dictionary, and `duration` overrides
    its family. `factors` names labels in `data` or in the CSV file `factor_table` for the trees to
    ask about. The folder `work` keeps the features, the list of skipped utterances and a checkpoint
    from which a stopped run goes on; without it they are thrown away. `scheduler` is the address
    of a Dask cluster that can see `work`. `phone_map` is a file of the nearest English phones, for
    a start from the shipped model. `tiers` is as for `align`. `encoder` is the Hugging Face name or
    the folder of a Whisper or wav2vec 2.0 model, whose features join the MFCCs.
    """
    require(work or scheduler is None, "a cluster needs `work`, a folder that its workers can see")
    job = TrainingJob(
        data,
        lexicon,
        train_config(config, duration, encoding, phone_map, encoder),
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


def train_config(
    config: StrPath | Mapping[str, Any] | None,
    duration: str | None,
    encoding: str | None,
    phone_map: StrPath | None = None,
    encoder: StrPath | None = None,
) -> TrainConfig:
    if config is None or isinstance(config, Mapping):
        settings = from_table(Config, config or {}).training
    else:
        settings = read_config(config, encoding).training
    if phone_map is not None:
        settings = replace(settings, phone_map=os.fspath(phone_map))
    if encoder is not None:
        named = replace(settings.features.encoder or EncoderConfig(), name=os.fspath(encoder))
        settings = replace(settings, features=replace(settings.features, encoder=named))
    if duration is None:
        return settings
    family = from_table(DurationConfig, {"family": duration}).family
    return replace(settings, durations=replace(settings.durations, family=family))


def _pronouncer(job: TrainingJob, corpus: Corpus) -> Pronouncer:
    lexicon, extra = (lexicon_of(w, job.reading.encoding) for w in (job.lexicon, job.extra_lexicon))
    require(not (lexicon and job.letters), "--letters is for --graphemes; leave out one of the two")
    sentences = (utterance.words or () for utterance in corpus.utterances)
    return Pronouncer.for_training(sentences, lexicon, extra, job.language, job.letters)


@contextmanager
def trained(job: TrainingJob, work: Path) -> Iterator[Model]:
    """Yield the model. Its checkpoint stays until the block, which may save it, has ended well."""
    config, encoding = job.config, job.reading.encoding
    require(not config.features.streams, "features.streams is for voices; a recogniser has one")
    if encoder := config.features.encoder:
        require(encoder.name, "name the encoder, with --encoder or features.encoder.name")
        require(config.lda, "an encoder's features need LDA; leave out lda = false")
    with open_corpus(job.data, job.reading, work if job.scheduler else None) as whole:
        corpus = whole.transcribed()
        words = _pronouncer(job, corpus)
        given = job.factors.split(",") if isinstance(job.factors, str) else job.factors
        names, parts = [*dict.fromkeys(filter(None, map(str.strip, given)))], Parts()
        table = Path(job.factor_table) if job.factor_table else None
        require(names or not table, "name the columns of the table to use, with --factors")
        if names:
            asked = config.start == "english" or config.phone_map
            require(
                not asked, "--factors needs a flat start; leave out the English one and its map"
            )
            parts = factor_parts(read_labels(corpus, names, table, encoding))
        with work_folder(work, sample_files(corpus), job.jobs, job.scheduler) as workers:
            features = extract(corpus, config.features, work / "features", workers)
            if not names:  # labels belong to whole utterances
                features, parts = choose_start(
                    corpus, features, words, config, work, workers, encoding
                )
            model = train_model(features, words, config, work, workers, encoding, parts)
            lexicon = usable_part(words.lexicon, model.phones)
            yield Model.of(model, Pronouncer(lexicon, words.language, words.with_g2p().g2p))
            (work / CHECKPOINT).unlink(missing_ok=True)
