"""Finished work on disk, named by a digest of all that it depends on."""

import logging
from pathlib import Path

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.extraction import FeatureSet, extract
from hsmm_fst.formats.text import read_text
from hsmm_fst.model.model import Model
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.training.checkpoint import CHECKPOINT, features_digest
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.trainer import train_model

log = logging.getLogger("hsmm_fst.recipe")


def short_digest(*values: object) -> str:
    return digest(*values)[:12]


def contents(features: FeatureSet) -> str:
    """A digest of the frames and transcripts."""
    return digest([(item.utterance.words, features_digest(item)) for item in features.items])


class Models:
    """Trains on one corpus, each configuration once. `data` is the digest of its `contents`."""

    def __init__(
        self, corpus: Corpus, data: str, lexicon: Lexicon, work: Path, workers: Workers
    ) -> None:
        self._corpus, self._lexicon, self._work, self._workers = corpus, lexicon, work, workers
        self._data = data, lexicon

    def folder(self, config: TrainConfig) -> Path:
        """Holds the model, and what is made with it."""
        questions = config.questions and read_text(config.questions)
        key = short_digest(self._data, config, questions)
        return self._work / f"{config.durations.family}-{key}"

    def __getitem__(self, config: TrainConfig) -> Model:
        path = self.folder(config) / "model"
        if path.exists():
            try:
                return Model.load(path)
            except InputError as error:
                log.warning("%s; training it again", error)
        log.info("== training %s", path.parent.name)
        features = extract(self._corpus, config.features, self._work / "features", self._workers)
        model = train_model(features, self._lexicon, config, self._work, self._workers)
        model.save(path)
        (self._work / CHECKPOINT).unlink()
        return model
