"""A corpus as a task of phone recognition, with one reference for every system."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst import InputError, Model, align, compute_features, look_up

from .store import Lexicon, Models, Phones, Speech, log, write, write_phones
from .systems import Config, changed, hmm

PARTS = ("train", "dev", "test")
_SILENCE, _NOISE = "sil", "spn"
_UNKNOWN = "has a word without usable phones, or could not be aligned; check the lexicon"


@dataclass(frozen=True)
class Task:
    name: str
    parts: dict[str, Speech]  # their transcripts are phones, without pauses
    skipped: dict[str, dict[str, str]]  # for each part, why utterances are left out
    frame_shift: float
    aligned: bool  # whether an alignment chose among pronunciations

    def reference(self, part: str) -> Phones:
        return {key: each.text or () for key, each in self.parts[part].items()}

    def minutes(self, part: str) -> float:
        frames = sum(len(np.asarray(each.features)) for each in self.parts[part].values())
        return frames * self.frame_shift / 60


def tokens(*parts: Speech) -> list[str]:
    return [token for part in parts for each in part.values() for token in each.text or ()]


def read_task(
    data: Path, reading: dict[str, Any], config: Config, work: Path, jobs: int | None
) -> Task:
    """`data` holds train, dev and test. Without a lexicon.txt, their transcripts are phones."""
    if missing := [part for part in PARTS if not (data / part).is_dir()]:
        raise InputError(f"has no folder {missing[0]}; a corpus needs train, dev and test", data)
    parts, skipped, settings = {}, {part: dict[str, str]() for part in PARTS}, config
    for part in PARTS:
        parts[part] = compute_features(
            data / part,
            settings,
            cache=work / "features",
            skipped=skipped[part],
            jobs=jobs,
            **reading,
        )
        if rate := next(iter(parts[part].values())).rate:  # dev and test follow train
            settings = changed(settings, "features", sample_rate=rate)
    words = sorted({*tokens(*parts.values())})
    lexicon: Lexicon = {word: [(word,)] for word in words}
    aligner = None
    if (data / "lexicon.txt").exists():
        lexicon = look_up(data / "lexicon.txt", words, encoding=reading["encoding"])
    parts = {part: _known(speech, lexicon, skipped[part]) for part, speech in parts.items()}
    if any(len(ways) > 1 for ways in lexicon.values()):
        spoken = {word: ways for word, ways in lexicon.items() if any(ways)}
        models = Models(parts["train"], spoken, work, jobs)
        aligner = models[hmm(config)]  # if that favours any system, it is the baseline
    for part, speech in parts.items():
        phones = _aligned(speech, aligner, jobs) if aligner else _spelt(speech, lexicon)
        parts[part] = _with_phones(speech, phones, skipped[part])
        _list_skipped(work / f"{part}-skipped.txt", skipped[part])
        if not tokens(parts[part]):
            raise InputError("has no phones in its transcripts", data / part)
    shift = config["features"]["frame_shift"]
    task = Task(data.resolve().name, parts, skipped, shift, aligner is not None)
    for part in PARTS:
        write_phones(work / f"{part}.txt", task.reference(part))
    return task


def _known(speech: Speech, lexicon: Lexicon, skipped: dict[str, str]) -> Speech:
    """A reference may rest on no guessed pronunciation."""
    for key, each in speech.items():
        if each.text is None:
            skipped[key] = "has no transcript"
        elif not all(token in lexicon for token in each.text):
            skipped[key] = _UNKNOWN
    return {key: each for key, each in speech.items() if key not in skipped}


def _spelt(speech: Speech, lexicon: Lexicon) -> Phones:
    return {
        key: [phone for token in each.text or () for phone in lexicon[token][0]]
        for key, each in speech.items()
    }


def _aligned(speech: Speech, model: Model, jobs: int | None) -> Phones:
    return {
        key: [phone["text"] for word in found["words"] for phone in word["phones"]]
        for key, found in align(model, speech, jobs=jobs).items()
    }


def _with_phones(speech: Speech, phones: Phones, skipped: dict[str, str]) -> Speech:
    kept = {}
    for key, each in speech.items():
        said = phones.get(key, [_NOISE])
        if _NOISE in map(str.lower, said):
            skipped[key] = _UNKNOWN
        else:
            kept[key] = replace(each, text=tuple(p for p in said if p.lower() != _SILENCE))
    return kept


def _list_skipped(path: Path, skipped: dict[str, str]) -> None:
    path.unlink(missing_ok=True)
    if skipped:
        write(path, "".join(f"{key}\t{cause}\n" for key, cause in sorted(skipped.items())))
        log.warning("%d skipped; the list is in %s", len(skipped), path)
