"""What each part of the benchmark saves as it ends, and what is remembered between runs."""

import json
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TypeVar

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import write_text

from .machine import describe_machine
from .processes import Runs

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Result:
    part: str
    title: str  # of the input
    machine: str
    load: float  # the system's load average at the start
    runs: Runs


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, default=str))


def remembered(path: Path, compute: Callable[[], T]) -> T:
    """The JSON value in `path`, which is computed and stored if it is not there yet."""
    if not path.exists():
        write_json(path, compute())
    return json.loads(path.read_bytes())


def claim(folder: Path, inputs: object, redo: bool = False) -> None:
    """Empty a cache folder, unless it was made from the same inputs."""
    stamp = folder / "inputs.json"
    if stamp.exists() and (redo or stamp.read_text("utf-8") != json.dumps(inputs, default=str)):
        shutil.rmtree(folder)
    write_json(stamp, inputs)


def record(work: Path, part: str, title: str, measure: Callable[[], Runs]) -> None:
    start, load = time.monotonic(), os.getloadavg()[0]
    log.info("%s: %s, with a load average of %.1f", title, part, load)
    result = Result(part, title, describe_machine(), load, measure())
    write_json(work / "results" / f"{part}.json", asdict(result))
    log.info("%s: %s took %.0f s", title, part, time.monotonic() - start)


def read_results(folders: Iterable[Path]) -> list[Result]:
    results = []
    for work in folders:
        files = sorted(work.glob("results/*.json"))
        require(files, f"{work}: holds no results; run a part of the benchmark there first")
        results += [Result(**json.loads(file.read_bytes())) for file in files]
    return results
