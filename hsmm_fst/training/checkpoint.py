"""The model after the latest finished step, so that stopped training can go on."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.model.model import Model
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.expectation import Tally

CHECKPOINT = "checkpoint.npz"

log = logging.getLogger(__name__)


def features_digest(item: FeatureItem) -> str:
    """Covers the frames themselves, since the names and dates of files can mislead."""
    return digest(item.utterance.id, item.utterance.speaker, item.config, item.load())


def _shard_digest(shard: Sequence[Example]) -> str:
    return digest([(e.words, e.item.utterance.start, features_digest(e.item)) for e in shard])


def data_digest(data: TrainingSet, workers: Workers) -> str:
    return digest(data.phones, data.lexicon, *workers.map(_shard_digest, data.shards()))


@dataclass(frozen=True)
class Checkpoint:
    """An ordinary model file, whose facts also say which run made it and how far it had got."""

    path: Path
    run: str  # a digest of all that the result depends on

    def save(self, done: int, model: Model, tally: Tally) -> None:
        progress = {"run": self.run, "done": done, "tally": asdict(tally)}
        replace(model, training=model.training | {"checkpoint": progress}).save(self.path)

    def load(self) -> tuple[int, Model, Tally] | None:
        """What `save` was last given, if it was given by this run."""
        if not self.path.exists():
            return None
        try:
            model = Model.load(self.path)
            progress = model.training.pop("checkpoint")
            if progress["run"] == self.run:
                return int(progress["done"]), model, Tally(**progress["tally"])
            cause = "is of other data or settings"
        except (InputError, KeyError, TypeError):
            cause = "cannot be read"
        log.warning("%s %s; training from the start", self.path, cause)
        return None
