"""Training."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hsmm_fst.alignment.cutting import cut_long
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.factors.schedule import FactorSchedule
from hsmm_fst.factors.tables import read_labels
from hsmm_fst.model.model import Model
from hsmm_fst.text.lexicon import Lexicon, read_lexicon
from hsmm_fst.training.checkpoint import CHECKPOINT
from hsmm_fst.training.config import Config, DurationConfig, TrainConfig, read_config
from hsmm_fst.training.schedule import Schedule
from hsmm_fst.training.trainer import train_model
from hsmm_fst.training.workplace import workplace


def train(
    data: StrPath,
    lexicon: StrPath | None,
    *,
    config: StrPath | Mapping[str, Any] | None = None,
    duration: str | None = None,
    factors: Sequence[str] = (),
    factor_table: StrPath | None = None,
    work: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> Model:
    """Train a model from a flat start on a Kaldi data directory or a folder of recordings.

    With `lexicon=None`, words are spelt as their letters. `config` is a TOML file or its contents
    as a dictionary, and `duration` overrides its family. `factors` names labels in `data` or in
    the CSV file `factor_table` for the trees to ask about. The folder `work` keeps the features,
    the list of skipped utterances and a checkpoint from which a stopped run goes on; without it
    they are thrown away. `scheduler` is the address of a Dask cluster that can see `work`.
    """
    require(work or scheduler is None, "a cluster needs `work`, a folder that its workers can see")
    options = ReadOptions(encoding, allow_commands, channel)
    settings = train_config(config, duration, encoding)
    with (
        TemporaryDirectory() as scratch,
        trained(
            data,
            lexicon,
            settings,
            factors,
            factor_table,
            work or scratch,
            jobs,
            scheduler,
            options,
        ) as model,
    ):
        return model


def train_config(
    config: StrPath | Mapping[str, Any] | None, duration: str | None, encoding: str | None
) -> TrainConfig:
    if config is None or isinstance(config, Mapping):
        settings = from_table(Config, config or {}).training
    else:
        settings = read_config(config, encoding).training
    if duration is None:
        return settings
    family = from_table(DurationConfig, {"family": duration}).family
    return replace(settings, durations=replace(settings.durations, family=family))


@contextmanager
def trained(
    data: StrPath,
    lexicon: StrPath | None,
    config: TrainConfig,
    factors: Sequence[str],
    factor_table: StrPath | None,
    work: StrPath,
    jobs: int | None,
    scheduler: str | None,
    options: ReadOptions,
) -> Iterator[Model]:
    """Yield the model. Its checkpoint stays until the block, which may save it, has ended well."""
    corpus, encoding = read_corpus(data, options).transcribed(), options.encoding
    if lexicon is None:
        words = Lexicon.graphemes(corpus.tokens())
    else:
        words = read_lexicon(lexicon, encoding)
    listed = factors.split(",") if isinstance(factors, str) else factors
    names = [*dict.fromkeys(filter(None, map(str.strip, listed)))]
    require(names or not factor_table, "name the columns of the table to use, with --factors")
    schedule: Callable[..., Schedule] = Schedule
    if names:
        labels = read_labels(corpus, names, Path(factor_table) if factor_table else None, encoding)
        schedule = partial(FactorSchedule, labels=labels)
    with workplace(Path(work), corpus, jobs, scheduler) as workers:
        if not names:  # labels belong to whole utterances
            corpus = cut_long(corpus, words, config, Path(work), workers)
        yield train_model(corpus, words, config, Path(work), workers, encoding, schedule)
        (Path(work) / CHECKPOINT).unlink(missing_ok=True)
