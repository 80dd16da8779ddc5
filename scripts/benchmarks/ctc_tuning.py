"""Running a CTC decoder, and choosing the peers' settings on dev."""

import json
import logging
import os
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hsmm_fst
from hsmm_fst.base.errors import require

from .processes import ONE_THREAD, Run, measure
from .results import write_json

Settings = dict[str, Any]
Ladders = Mapping[str, Sequence[float]]  # the values that each setting may take, in order

log = logging.getLogger(__name__)

PYCTCDECODE_DEFAULTS: Settings = {
    "alpha": 0.5,
    "beta": 1.5,
    "unk_score_offset": -10,
    "beam_width": 100,
    "beam_prune_logp": -10,
    "token_min_logp": -5,
}
_PYCTCDECODE_WEIGHTS = {
    "alpha": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0, 1.2, 1.5),
    "beta": (-3, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 6),
    "unk_score_offset": (-20, -15, -10, -8, -6, -5, -4, -3, -2, -1, 0),
}
_PYCTCDECODE_BEAMS = {
    "token_min_logp": (-3, -5, -7, -10, -13),
    "beam_prune_logp": (-5, -7, -10, -15, -20, -30),
    "beam_width": (10, 25, 50, 100, 200, 400),
}
_HOT_WORD_WEIGHTS = {"hotword_weight": (2, 3, 5, 7, 10, 13, 16, 20, 30)}
_FLASHLIGHT_START: Settings = {
    "lm_weight": 1.5,
    "word_score": 0,
    "sil_score": 0,
    "beam_size": 100,
    "beam_size_token": 10,
    "beam_threshold": 25,
}
_FLASHLIGHT_WEIGHTS = {
    "lm_weight": (0.5, 0.75, 1, 1.5, 2, 3),
    "word_score": (-6, -4, -2, -1, 0, 1, 2),
}
_FLASHLIGHT_OTHERS = {"sil_score": (-2, -1, 0, 1, 2), "beam_size": (25, 100, 250)}


def hot_words(data: Path, split: str) -> list[str]:
    """The sample's words that the language model lacks."""
    return (data / f"{split}-hot-words.txt").read_text("utf-8").split()


def descend(
    errors: Callable[[Settings], int], start: Settings, ladders: Ladders, reach: int
) -> Settings:
    """Change one setting at a time, by up to `reach` steps, until none gives fewer errors."""
    best, before = start, None
    while best != before:
        before = best
        for name, values in ladders.items():
            at = values.index(best[name])
            near = (best | {name: value} for value in values[max(at - reach, 0) : at + reach + 1])
            best = min([best, *near], key=errors)
    return best


@dataclass(frozen=True)
class Decoder:
    """One of the decoders in ctc_decoders.py, run by the interpreter `python`."""

    name: str
    python: str
    data: Path
    work: Path

    def _command(self) -> list[str]:
        script = Path(__file__).with_name("ctc_decoders.py")
        return [self.python, "-P", str(script), self.name, str(self.data)]

    def _request(self, split: str, settings: Settings, hot: Sequence[str]) -> dict[str, Any]:
        return {
            "scores": str(self.data / f"{split}.npz"),
            "settings": settings,
            "hot_words": hot,
            "out": str(self.work / f"{self.name}-answer.json"),
        }

    def run(self, split: str, settings: Settings, hot: Sequence[str]) -> Run:
        """A whole process, with what it `heard` and the seconds of its `loading` and `search`."""
        request = self._request(split, settings, hot)
        run = measure([*self._command(), json.dumps(request)], self.work / f"{self.name}.log")
        return run | json.loads(Path(request["out"]).read_bytes())

    @contextmanager
    def dev_errors(self) -> Iterator[Callable[[Settings], int]]:
        """Count errors with one process, which loads the language model once.

        Every count is kept in the work folder, so an interrupted tuning goes on where it was.
        """
        file, printed = self.work / f"{self.name}-trials.json", self.work / f"{self.name}.log"
        trials = json.loads(file.read_bytes()) if file.exists() else {}

        def errors(settings: Settings) -> int:
            if (key := json.dumps(settings, sort_keys=True)) not in trials:
                hot = hot_words(self.data, "dev") if "hotword_weight" in settings else []
                request = self._request("dev", settings, hot)
                print(json.dumps(request), file=process.stdin, flush=True)
                require(process.stdout.readline(), f"{self.name} failed; see {printed}")
                answer = json.loads(Path(request["out"]).read_bytes())
                trials[key] = hsmm_fst.score(self.data / "dev/text", answer["heard"])["errors"]
                log.info("  %s: %d errors in %.1f s", key, trials[key], answer["search"])
                write_json(file, trials)
            return trials[key]

        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            printed.open("wb") as messages,
            subprocess.Popen(
                self._command(), stderr=messages, env=os.environ | ONE_THREAD, **pipes
            ) as process,
        ):
            yield errors


def tune_pyctcdecode(peer: Decoder) -> dict[str, Settings]:
    """Its settings with tuned weights, with tuned beams too, and with hot words on top of those."""
    with peer.dev_errors() as errors:
        weights = descend(errors, PYCTCDECODE_DEFAULTS, _PYCTCDECODE_WEIGHTS, 2)
        tuned = descend(errors, weights, _PYCTCDECODE_BEAMS | _PYCTCDECODE_WEIGHTS, 1)
        for name, values in _PYCTCDECODE_BEAMS.items():  # on a tie, the narrower beam is faster
            narrower = values[max(values.index(tuned[name]) - 1, 0)]
            tuned = min(tuned | {name: narrower}, tuned, key=errors)
        hot = descend(errors, tuned | {"hotword_weight": 10}, _HOT_WORD_WEIGHTS, 2)
    return {"weights": weights, "tuned": tuned, "hot": hot}


def tune_flashlight(peer: Decoder) -> Settings:
    with peer.dev_errors() as errors:
        weights = descend(errors, _FLASHLIGHT_START, _FLASHLIGHT_WEIGHTS, 1)
        return descend(errors, weights, _FLASHLIGHT_OTHERS, 1)
