"""Finished work on disk, named by a digest of all that it depends on."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from hsmm_fst import InputError, Model, Utterance, train

from .systems import Config

Speech = dict[str, Utterance]
Lexicon = Mapping[str, Sequence[Sequence[str]]]  # each word's pronunciations
Phones = Mapping[str, Sequence[str]]  # by utterance

log = logging.getLogger("hsmm_fst.recipe")


def digest(*values: object) -> str:
    """Of values whose `repr` is complete."""
    return hashlib.sha256(ascii((version("hsmm-fst"), values)).encode()).hexdigest()[:12]


def contents(speech: Speech) -> str:
    """A digest of the frames, speakers and transcripts."""
    return digest(
        [
            (key, each.speaker, each.text, hashlib.sha256(np.asarray(each.features).data).digest())
            for key, each in speech.items()
        ]
    )


def write(path: Path, content: str | bytes) -> None:
    """A stopped run leaves no half of a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.tmp")
    unfinished.write_bytes(content.encode() if isinstance(content, str) else content)
    unfinished.replace(path)


def write_phones(path: Path, phones: Phones) -> None:
    write(path, "".join(" ".join([key, *phones[key]]) + "\n" for key in sorted(phones)))


def read_phones(path: Path) -> Phones:
    return {key: rest for key, *rest in map(str.split, path.read_text("utf-8").splitlines())}


class Models:
    """Trains on one corpus, each configuration once."""

    def __init__(self, speech: Speech, lexicon: Lexicon, work: Path, jobs: int | None) -> None:
        self._speech, self._lexicon, self._work, self._jobs = speech, lexicon, work, jobs
        self._data = digest(contents(speech), sorted(lexicon.items()))

    def folder(self, config: Config) -> Path:
        """Holds the model, and what is made with it."""
        questions = config["questions"] and Path(config["questions"]).read_bytes()
        key = digest(self._data, config | {"decoding": None}, questions)
        return self._work / f"{config['durations']['family']}-{key}"

    def __getitem__(self, config: Config) -> Model:
        path = self.folder(config) / "model"
        if path.exists():
            try:
                return Model.load(path)
            except InputError as error:
                log.warning("%s; training it again", error)
        log.info("== training %s", path.parent.name)
        work = self._work / "training"
        model = train(self._speech, self._lexicon, config=config, work=work, jobs=self._jobs)
        model.save(path)
        return model
