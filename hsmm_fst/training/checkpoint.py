"""The trainer's state after the latest finished step, so that stopped training can go on."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import numpy as np

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.formats.bundle import Arrays, Header, read_bundle, write_bundle
from hsmm_fst.model.file import FORMAT_VERSION, packed_model, unpacked_model
from hsmm_fst.model.speaker import Transforms
from hsmm_fst.runner.run import features_digest
from hsmm_fst.training.adaptive import speaker_of, transforms_of
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.expectation import Tally
from hsmm_fst.training.state import TrainerState

CHECKPOINT = "checkpoint.npz"

log = logging.getLogger(__name__)


def _shard_digest(shard: Sequence[Example]) -> str:
    said = ([getattr(e, f.name) for f in fields(e) if f.name != "item"] for e in shard)
    return digest(*said, [(e.item.utterance.start, features_digest(e.item)) for e in shard])


def data_digest(data: TrainingSet, workers: Workers) -> str:
    return digest(replace(data, examples=()), *workers.map(_shard_digest, data.shards()))


@dataclass(frozen=True)
class Checkpoint:
    """A model's bundle, with the rest of the state, which run made it and how far it had got."""

    path: Path
    run: str  # a digest of all that the result depends on

    def save(self, done: int, state: TrainerState, tally: Tally) -> None:
        header, arrays = packed_model(state.finished())
        header |= {"run": self.run, "done": done, "tally": asdict(tally), "notes": state.notes}
        header["speakers"] = list(state.speakers)
        for n, column in enumerate(zip(*map(transforms_of, state.speakers.values()), strict=True)):
            arrays[f"speakers{n}"] = np.array([own.matrices for own in column])
        write_bundle(self.path, "checkpoint", FORMAT_VERSION, header, arrays)

    def load(self) -> tuple[int, TrainerState, Tally] | None:
        """What `save` was last given, if it was given by this run."""
        if not self.path.exists():
            return None
        try:
            with read_bundle(self.path, "checkpoint", FORMAT_VERSION) as (header, arrays):
                if header["run"] == self.run:
                    state = _state(header, arrays)
                    return int(header["done"]), state, Tally(**header["tally"])
            cause = "is of other data or settings"
        except InputError:
            cause = "cannot be read"
        log.warning("%s %s; training from the start", self.path, cause)
        return None


def _state(header: Header, arrays: Arrays) -> TrainerState:
    model = unpacked_model(header, arrays)
    independent = tuple(stream.mixtures for stream in model.streams if stream.canonical)
    streams = [
        replace(s, mixtures=s.canonical or s.mixtures, canonical=None) for s in model.streams
    ]
    names = (f"speakers{n}" for n in range(len(streams) + 1))
    matrices = zip(*(arrays[name] for name in names if name in arrays), strict=True)
    fitted = (speaker_of([*map(Transforms, own)], len(streams)) for own in matrices)
    speakers = dict(zip(header["speakers"], fitted, strict=True))
    model = replace(model, streams=tuple(streams))
    return TrainerState(model, speakers, independent, header["notes"])
