"""The saved results as Markdown."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.evaluation.errors import SUBSTITUTIONS, WORDS, percent_interval, resampled_sums

from .processes import Run

Results = dict[str, Any]  # what each part saved, by its name
Cells = Sequence[str]


class Comparison(NamedTuple):
    title: str
    part: str
    ours: str
    peer: str
    target: float | None = None  # the least speed-up


_COMPARISONS = (
    Comparison("Training to triphone mixtures; Kaldi mono + tri1", "training", "hsmm", "kaldi", 3),
    Comparison("Training the default system; the same", "training", "default", "kaldi"),
    Comparison("Best path; gmm-decode-faster", "best-path", "hsmm", "kaldi", 2),
    Comparison("Best path, default system; the same", "best-path", "default", "kaldi"),
    Comparison("Lattices; gmm-latgen-faster", "lattices", "hsmm", "kaldi", 3),
    Comparison("Lattices, default system; the same", "lattices", "default", "kaldi"),
    Comparison("Search alone; kaldi-decoder", "search", "ours", "peer", 1.5),
    Comparison("Folded HSMM; our HMM", "best-path", "hsmm", "hmm", 1 / 1.3),
    Comparison("Mel-cepstral analysis; pysptk", "mcep", "ours", "peer", 10),
)
_LIMITS = (  # title, part, side, clock, most seconds
    ("Compiling the graph, folded (CPU)", "graphs", "hsmm", "cpu", 10),
    ("Compiling the graph, unrolled (CPU)", "graphs", "unrolled", "cpu", 60),
    ("`--help` (wall)", "start-up", "help", "wall", 0.3),
    ("Decoding one short file (wall)", "start-up", "file", "wall", 2),
)
_NAMES = {"kaldi": "Kaldi", "hsmm": "HSMM", "default": "default system"}


def read_results(work: Path) -> Results:
    return {path.stem: json.loads(path.read_bytes()) for path in work.glob("results/*.json")}


def side(results: Results, part: str, name: str) -> list[Run]:
    return results.get(part, {}).get("runs", {}).get(name, [])


def seconds(runs: Iterable[Run], clock: str = "work_cpu") -> list[float]:
    """A Kaldi program has no start-up to leave out."""
    return [run[clock if clock in run else clock.removeprefix("work_")] for run in runs]


def ratios(slow: Iterable[Run], fast: Iterable[Run], clock: str = "work_cpu") -> list[float]:
    """One for each round."""
    return [a / b for a, b in zip(seconds(slow, clock), seconds(fast, clock), strict=True)]


def _number(value: float) -> str:
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f}"


def spread(values: Sequence[float], unit: str = "") -> str:
    whole = f" ({_number(min(values))}–{_number(max(values))})" if len(values) > 1 else ""
    return _number(median(values)) + unit + whole


def _verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'missed'}"


def _difference(a: Run, b: Run) -> str:
    """A's error rate less B's, with its 95% interval from resampling the utterances in pairs."""
    first, second = np.array(a["counts"]), np.array(b["counts"])
    extra = (first - second)[:, SUBSTITUTIONS:].sum(axis=1)
    low, high = percent_interval(*resampled_sums([extra, first[:, WORDS]], seed=0))
    return f"{a['error_rate'] - b['error_rate']:+.1f} ({low:+.1f} to {high:+.1f})"


def _speed_rows(results: Results) -> Iterator[Cells]:
    for title, part, our_name, peer_name, target in _COMPARISONS:
        ours, peer = side(results, part, our_name), side(results, part, peer_name)
        if not ours:
            continue
        sides = [ours, peer] if peer else [ours]
        scored = "best-path" if part == "training" else part
        firsts = (run for name in (our_name, peer_name) for run in side(results, scored, name)[:1])
        decoded = [run for run in firsts if "error_rate" in run][: len(sides)]
        speed_up = whole = verdict = ""
        if peer:
            speed_up = spread(judged := ratios(peer, ours), "×")
            if peer_name == "kaldi":
                whole = spread(judged := ratios(peer, ours, "cpu"), "×")
            if target:
                verdict = _verdict(f"{target:.2g}×", median(judged) >= target)
                if len(decoded) == 2 and decoded[0]["error_rate"] > decoded[1]["error_rate"]:
                    verdict += f"; more errors, {_difference(*decoded)}"
        yield (
            title,
            " / ".join(_number(median(seconds(runs))) for runs in sides),
            speed_up,
            whole,
            verdict,
            " / ".join(f"{run['error_rate']:.1f}" for run in decoded),
            " / ".join(f"{runs[0]['beam']:g}" for runs in sides if "beam" in runs[0]),
            " / ".join(f"{max(run['megabytes'] for run in runs):.0f}" for runs in sides),
        )


def _limit_rows(results: Results) -> Iterator[Cells]:
    for title, part, name, clock, most in _LIMITS:
        if runs := side(results, part, name):
            times = seconds(runs, clock)
            length = f", {runs[0]['seconds']:.1f} s long" if "seconds" in runs[0] else ""
            yield title + length, spread(times, " s"), _verdict(f"{most} s", median(times) < most)
    for work in "training", "decoding":
        if one := side(results, f"jobs-{work}", "one"):
            two, apart = (
                ratios(one, side(results, f"jobs-{work}", name), "work_wall")
                for name in ("two", "independent")
            )
            verdict = _verdict("1.7×, or as the next row", median(two) >= min(1.7, median(apart)))
            yield f"Two jobs against one, {work} (wall)", spread(two, "×"), verdict
            yield f"Two independent processes, {work} (wall)", spread(apart, "×"), ""
        if runs := side(results, "compiling", work):
            yield f"Compiling the kernels for {work} (CPU)", f"{runs[0]['kernel_cpu']:.0f} s", ""
    if runs := side(results, "best-path", "hsmm"):
        times = [run["cpu"] - run["work_cpu"] for run in runs]
        yield "Python's start-up in a decoding run (CPU)", spread(times, " s"), ""
    if runs := side(results, "mcep", "ours"):
        yield "Mean difference from pysptk's coefficients", f"{runs[0]['difference']:.1e}", ""


def _token_rows(results: Results) -> Iterator[Cells]:
    systems = (side(results, "tokens", name) for name in ("hmm", "hsmm", "unrolled"))
    for runs in zip(*systems, strict=True):
        rates = (f"{run['error_rate']:.1f}" for run in runs)
        yield str(runs[0]["tokens"]), *rates, *(_difference(run, runs[0]) for run in runs[1:])


def _oracle_rows(results: Results) -> Iterator[Cells]:
    for name, title in _NAMES.items():
        for run in side(results, "oracle", name):
            yield title, f"{run['error_rate']:.1f}", f"{run['density']:.1f}"


_TABLES = (
    (
        "Work; peer | CPU s, ours / peer | Speed-up | With start-up | Target | Test errors, % "
        "| Beams | Peak MB",
        _speed_rows,
    ),
    ("Measure | Result | Target", _limit_rows),
    (
        "Most active tokens | HMM, % | HSMM folded, % | HSMM unrolled, % | Folded − HMM "
        "| Unrolled − HMM",
        _token_rows,
    ),
    ("Lattices of dev | Oracle errors, % | Word arcs per word", _oracle_rows),
)


def markdown(corpora: dict[str, Results]) -> str:
    machines = {part["machine"] for results in corpora.values() for part in results.values()}
    blocks = [f"Measured on {machine}." for machine in sorted(machines)]
    for name, results in corpora.items():
        blocks.append(f"### {name}")
        for heading, rows in _TABLES:
            if lines := [" | ".join(cells) for cells in rows(results)]:
                rule = " | ".join(["---"] * (heading.count("|") + 1))
                blocks.append("\n".join(f"| {line} |" for line in (heading, rule, *lines)))
    return "\n\n".join(blocks)
