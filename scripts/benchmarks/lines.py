"""How soon a resident `speak --lines` answers a line, beside a fresh call and espeak-ng."""

import os
import select
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence

import numpy as np

from .processes import ONE_THREAD, Run, Runs

LINES = (
    "File menu.",
    "Save as, button.",
    "Do you want to keep your changes?",
    "Inbox, 23 unread messages.",
    "Page 4 of 12.",
    "The download finished at 9:45, and the file is in your home folder.",
    "Cancel",
    "Heading level 2, Getting started.",
    "Print preview",
    "She had not expected the letter to arrive so soon, and read it twice before she answered.",
)
_SPEAK = sys.executable, "-m", "hsmm_fst", "speak", "english", "--out=-"
_QUIET = 0.7  # seconds without output, after which a line counts as done
_SILENCE = 0.01  # of a line's peak


def _start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    pipe = subprocess.PIPE
    return subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, env=os.environ | ONE_THREAD)


def _answer(process: subprocess.Popen[bytes], start: float, rate: int, header: int = 0) -> Run:
    """The seconds until the first samples, and the seconds of silence that they open with."""
    assert process.stdout
    data = b""
    while len(data) <= header and (more := process.stdout.read(1 << 16)):
        data += more
    wall = time.perf_counter() - start
    while select.select([process.stdout], [], [], _QUIET)[0] and (
        more := process.stdout.read(1 << 16)
    ):
        data += more
    size = np.abs(np.frombuffer(data[header:], "<i2").astype(float))
    return {"wall": wall, "silence": int(np.argmax(size > _SILENCE * size.max())) / rate}


def _resident(command: Sequence[str], rate: int, header: int, repeats: int) -> list[Run]:
    runs = []
    with _start(command) as process:
        assert process.stdin
        for line in ("Ready.", *LINES * repeats):
            start = time.perf_counter()
            process.stdin.write(f"{line}\n".encode())
            runs.append(_answer(process, start, rate, 0 if runs else header))
    return runs[1:]  # the first waited for the start


def _fresh(line: str) -> Run:
    start = time.perf_counter()
    with _start([*_SPEAK, line]) as process:
        return _answer(process, start, 16_000, 44)


def compare(repeats: int) -> Runs:
    runs = {"`speak --lines`": _resident([*_SPEAK, "--lines"], 16_000, 0, repeats)}
    runs["A fresh `speak`"] = [*map(_fresh, LINES)]
    if shutil.which("espeak-ng"):
        espeak = "stdbuf", "-o0", "espeak-ng", "-v", "en-us", "--stdout"
        runs["espeak-ng, resident"] = _resident(espeak, 22_050, 44, repeats)
    return runs
