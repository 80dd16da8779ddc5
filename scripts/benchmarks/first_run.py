"""Aligning one recording and speaking one sentence with empty caches, and then once more."""

from pathlib import Path
from tempfile import TemporaryDirectory

from .processes import Runs, command

JOBS = "align", "speak"
_SENTENCE = "In 1967, Dr. Quilterby paid $4.50 for a ticket."  # with numerals and an unknown word


def compare(work: Path, repeats: int) -> Runs:
    """The sides are JOB-first and JOB-second. What `speak` says is what `align` hears."""
    runs: Runs = {f"{job}-{turn}": [] for job in JOBS for turn in ("first", "second")}
    work.mkdir(parents=True, exist_ok=True)
    speech = work / "sentence.wav"
    speech.with_suffix(".txt").write_text(_SENTENCE + "\n", "utf-8")
    for job in ("speak", "align") * repeats:
        with TemporaryDirectory() as scratch:
            caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), scratch)
            for turn in "first", "second":
                given, out = (
                    (_SENTENCE, speech) if job == "speak" else (speech, f"{scratch}/{turn}")
                )
                run = command(work, job, "english", given, "--out", out, environment=caches)
                runs[f"{job}-{turn}"].append(run)
    return runs
