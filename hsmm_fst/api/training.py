"""Training."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.settings import from_table
from hsmm_fst.formats.corpus import read_corpus
from hsmm_fst.formats.lexicon import Lexicon, read_lexicon
from hsmm_fst.formats.utterance import ReadOptions
from hsmm_fst.model.model import Model
from hsmm_fst.training.config import DurationConfig, TrainConfig, read_config
from hsmm_fst.training.trainer import train_model


def train(
    data: StrPath,
    lexicon: StrPath | None,
    *,
    config: StrPath | Mapping[str, Any] | None = None,
    duration: str | None = None,
    work: StrPath | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> Model:
    """Train a model from a flat start on a Kaldi data directory or a folder of recordings.

    With `lexicon=None`, words are spelt as their letters. `config` is a TOML file or its contents
    as a dictionary, and `duration` overrides its family. The folder `work` keeps the features for
    later runs, and the list of skipped utterances; without it they are thrown away.
    """
    if config is None or isinstance(config, Mapping):
        settings = from_table(TrainConfig, config or {})
    else:
        settings = read_config(config, encoding)
    if duration is not None:
        family = from_table(DurationConfig, {"family": duration}).family
        settings = replace(settings, durations=replace(settings.durations, family=family))
    corpus = read_corpus(data, ReadOptions(encoding, allow_commands, channel)).transcribed()
    if lexicon is None:
        words = Lexicon.graphemes(word for u in corpus.utterances for word in u.words or ())
    else:
        words = read_lexicon(lexicon, encoding)
    with TemporaryDirectory() as scratch, local_workers(jobs) as workers:
        return train_model(corpus, words, settings, Path(work or scratch), workers, encoding)
