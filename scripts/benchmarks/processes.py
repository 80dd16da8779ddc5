"""Running commands on one thread each, and measuring them in turn."""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from hsmm_fst import InputError

# One measured run. `cpu`, `wall` (seconds) and `megabytes` cover its whole process, and decoders
# add their errors.
Run = dict[str, Any]
Runs = dict[str, list[Run]]  # of each side
Sides = Mapping[str, Callable[[], Run]]

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

log = logging.getLogger(__name__)


def measure(
    command: Sequence[object],
    output: Path,
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> Run:
    """Run a command in `folder`, with no shell. What it prints goes to the file `output`."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile("r") as report, output.open("wb") as printed:
        meter = [sys.executable, "-I", "-S", str(Path(__file__).with_name("meter.py")), report.name]
        status = subprocess.call(
            [*meter, *map(str, command)],
            cwd=folder,
            env={**os.environ, **ONE_THREAD, **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=printed,
        )
        if status:
            last = output.read_text("utf-8", "replace").strip().rpartition("\n")[2]
            raise InputError(f"{Path(str(command[0])).name} failed: {last[:200]}", output)
        return dict(
            zip(("cpu", "wall", "megabytes"), map(float, report.read().split()), strict=True)
        )


def command(work: Path, *arguments: object, environment: Mapping[str, str] | None = None) -> Run:
    """One of our commands, as a user runs it."""
    line = [sys.executable, "-m", "hsmm_fst", *arguments]
    return measure(line, work / "hsmm-fst.log", environment=environment)


def sphinx(work: Path, *arguments: object) -> Run:
    script = Path(__file__).with_name("sphinx.py")
    return measure([sys.executable, "-P", script, *arguments], work / "pocketsphinx.log")


def in_sequence(*runs: Run) -> Run:
    """The cost of one run after another."""
    totals = {key: sum(run[key] for run in runs) for key in ("cpu", "wall")}
    return totals | {"megabytes": max(run["megabytes"] for run in runs)}


def alternate(sides: Sides, repeats: int) -> Runs:
    """Run every side once per round. The order reverses each round, which cancels a drift."""
    runs: Runs = {name: [] for name in sides}
    for number in range(repeats):
        for name in list(sides)[:: -1 if number % 2 else 1]:
            runs[name].append(sides[name]())
            log.info("  %s: %.2f s", name, runs[name][-1]["wall"])
    return runs
