"""The saved results as Markdown. A cell with two values gives ours, then the peer's."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import median

from . import ctc_report
from .curves import common_rate, curve, seconds_at
from .first_run import JOBS
from .processes import Run
from .results import Result
from .tenfold import COPIES

Cells = Sequence[str]

_PAIRS = {  # of each part: the row's work, our side, the peer's side
    "best-path": [("best path", "default", "kaldi")],
    "lattices": [("lattices", "default", "kaldi")],
    "training": [
        ("training triphones", "triphones", "kaldi"),
        ("training the default system", "default", "kaldi"),
    ],
}
_OTHER_PAIRS = {
    "vocabulary": [("Recognising", "ours", "pocketsphinx")],
    "alignment": [("Aligning", "ours", "pocketsphinx"), ("Aligning", "ours", "mfa")],
    "synthesis": [("Speaking", "ours", "hts_engine")],
}


def _number(value: float) -> str:
    return f"{value:.{1 if value < 100 else 0}f}"


def _cpu(runs: Iterable[Run]) -> float:
    return median(run["cpu"] for run in runs)


def _megabytes(runs: Iterable[Run]) -> str:
    return f"{max(run['megabytes'] for run in runs):.0f}"


def _outcome(runs: Sequence[Run]) -> str:
    if "aligned" in (run := runs[0]):
        return f"{run['aligned']} aligned"
    oracle = f" (oracle {run['oracle']:.1f}%)" if "oracle" in run else ""
    return f"{run['error_rate']:.1f}%{oracle}" if "error_rate" in run else ""


def _comparison(ours: Sequence[Run], peer: Sequence[Run]) -> Cells:
    """Times, speed-up, outcomes and memory. The peer may have been left out."""
    sides, speed_up = [runs for runs in (ours, peer) if runs], ""
    if peer:
        ratios = [b["cpu"] / a["cpu"] for a, b in zip(ours, peer, strict=True)]
        spread = f" ({min(ratios):.1f}–{max(ratios):.1f})" if len(ratios) > 1 else ""
        speed_up = f"{median(ratios):.1f}×{spread}"
    times = " / ".join(_number(_cpu(runs)) for runs in sides)
    outcomes = " / ".join(filter(None, map(_outcome, sides)))
    return times, speed_up, outcomes, " / ".join(map(_megabytes, sides))


def _kaldi_rows(result: Result) -> Iterator[Cells]:
    for work, ours, peer in _PAIRS[result.part]:
        theirs = result.runs.get(peer, [])
        beam = f", Kaldi's beam {theirs[0]['beam']:g}" if theirs and "beam" in theirs[0] else ""
        yield f"{result.title}: {work}{beam}", *_comparison(result.runs[ours], theirs)


def _curve_rows(result: Result) -> Iterator[Cells]:
    ours, hmm = result.runs["default"], result.runs["hmm"]
    rate = common_rate(ours, hmm)
    peers = [("our HMM", rate, seconds_at(curve(hmm), rate) or 0)]
    if kaldi := result.runs.get("kaldi"):
        best = min(run["error_rate"] for run in kaldi)
        peers.insert(0, ("Kaldi", best, _cpu(run for run in kaldi if run["best"])))
    for peer, rate, theirs in peers:
        mine = seconds_at(curve(ours), rate)
        times = f"{_number(mine) if mine else 'not reached'} / {_number(theirs)}"
        yield result.title, peer, f"{rate:.1f}%", times, f"{theirs / mine:.2f}×" if mine else ""


def _other_rows(result: Result) -> Iterator[Cells]:
    for work, ours, peer in _OTHER_PAIRS[result.part]:
        if theirs := result.runs.get(peer):
            name = "MFA" if peer == "mfa" else peer
            if loading := result.runs.get("loading"):
                name += f", of which loading {_number(_cpu(loading))} s"
            yield f"{work} {result.title}", name, *_comparison(result.runs[ours], theirs)


def _tenfold_rows(result: Result) -> Iterator[Cells]:
    for job in "align", "decode", "speak":
        short, long = (result.runs[f"{job}-{copies}"] for copies in COPIES)
        times = f"{_number(_cpu(short))} → {_number(_cpu(long))}"
        memory = f"{_megabytes(short)} → {_megabytes(long)}"
        yield f"`{job}`", short[0]["size"], times, f"{_cpu(long) / _cpu(short):.1f}×", memory


def _first_run_rows(result: Result) -> Iterator[Cells]:
    for job in JOBS:
        turns = (result.runs[f"{job}-{turn}"] for turn in ("first", "second"))
        yield f"`{job} english`", *(_number(median(r["wall"] for r in runs)) for runs in turns)


def _lines_rows(result: Result) -> Iterator[Cells]:
    for name, runs in result.runs.items():
        columns = ([1000 * run[key] for run in runs] for key in ("wall", "silence"))
        yield name, *(f"{_number(median(own))} ({_number(max(own))})" for own in columns)


def _encoder_rows(result: Result) -> Iterator[Cells]:
    for work, runs in result.runs.items():
        share = f"{_cpu(runs) / runs[0]['seconds']:.3f}"
        yield result.title, work, _number(_cpu(runs)), share, _megabytes(runs)


_TABLES: Sequence[tuple[str, str, Sequence[str], Callable[[Result], Iterator[Cells]]]] = (
    ("Beside Kaldi", "Work | CPU s | Speed-up | Errors | Peak MB", [*_PAIRS], _kaldi_rows),
    ("At equal accuracy", "Task | Peer | Errors | CPU s | Speed-up", ["curves"], _curve_rows),
    (
        "Beside other tools",
        "Work | Peer | CPU s | Speed-up | Errors, or utterances | Peak MB",
        [*_OTHER_PAIRS],
        _other_rows,
    ),
    (
        "CTC decoders",
        "Decoder | Word errors | Unknown words found | Search, CPU s",
        ["ctc"],
        ctc_report.error_rows,
    ),
    ("CTC times", "Work; peer | CPU s | Speed-up | Peak MB", ["ctc"], ctc_report.time_rows),
    (
        "CTC confidences",
        "Sample | Wrong words in the least confident tenth",
        ["ctc"],
        ctc_report.confidence_rows,
    ),
    (
        "Ten times the input",
        "Job | Shorter input | CPU s | Ratio | Peak MB",
        ["tenfold"],
        _tenfold_rows,
    ),
    ("First runs", "Command | First, wall s | Second, wall s", ["first-run"], _first_run_rows),
    (
        "Answering a line",
        "Program | First samples, wall ms: median (most) | Silence in them, ms",
        ["lines"],
        _lines_rows,
    ),
    ("An encoder", "Input | Work | CPU s | Of real time | Peak MB", ["encoder"], _encoder_rows),
)


def markdown(results: Sequence[Result]) -> str:
    blocks = [f"Measured on {machine}." for machine in sorted({r.machine for r in results})]
    for title, heading, parts, rows in _TABLES:
        chosen = (result for part in parts for result in results if result.part == part)
        if lines := [" | ".join(cells) for result in chosen for cells in rows(result)]:
            rule = " | ".join(["---"] * (heading.count("|") + 1))
            blocks += [f"### {title}", "\n".join(f"| {row} |" for row in (heading, rule, *lines))]
    return "\n\n".join(blocks)
