"""The rows of the CTC part's tables."""

from collections.abc import Iterator, Sequence
from statistics import median

from .ctc import UNSAID
from .results import Result

_DECODERS = {
    "greedy": "Greedy search",
    "flashlight": "flashlight, tuned",
    "pyctcdecode-weights": "pyctcdecode, weights tuned",
    "pyctcdecode-tuned": "pyctcdecode, weights and beams tuned",
    "pyctcdecode-hot": "pyctcdecode, tuned, with hot words",
    "untuned": "hsmm-fst, untuned",
    "tuned": "hsmm-fst, tuned",
    "hot": "hsmm-fst, tuned, with hot words",
    **{f"unsaid-{n}": f"hsmm-fst, tuned, with {n:,} hot words never said" for n in UNSAID},
    "few": "hsmm-fst, untuned, with a model of five sentences",
}
_TIMES = (  # the row's name, then our side and its time, then the peer's
    (
        "Search; pyctcdecode's with tuned weights",
        "tuned",
        "search",
        "pyctcdecode-weights",
        "search",
    ),
    (
        "Search; pyctcdecode's with tuned beams too",
        "tuned",
        "search",
        "pyctcdecode-tuned",
        "search",
    ),
    ("`graph`; KenLM's reading", "graph", "cpu", "kenlm", "cpu"),
    (
        "`decode-scores` on one utterance; pyctcdecode's loading",
        "one-utterance",
        "cpu",
        "pyctcdecode-tuned",
        "loading",
    ),
    (
        "`decode-scores` on all, with times and confidences; pyctcdecode's whole process",
        "whole-command",
        "cpu",
        "pyctcdecode-weights",
        "cpu",
    ),
)


def error_rows(result: Result) -> Iterator[Sequence[str]]:
    for side, name in _DECODERS.items():
        if runs := result.runs.get(side):
            run, search = runs[0], median(run["search"] for run in runs)
            errors = f"{run['error_rate']:.2f}% ({run['errors']})"
            yield name, errors, f"{run['hot_found']} of {run['hot_spoken']}", f"{search:.2f}"


def time_rows(result: Result) -> Iterator[Sequence[str]]:
    for name, ours, our_time, peer, peer_time in _TIMES:
        sides = [(result.runs[ours], our_time), (result.runs.get(peer), peer_time)]
        times = [median(run[key] for run in runs) for runs, key in sides if runs]
        memory = (f"{max(run['megabytes'] for run in runs):.0f}" for runs, _ in sides if runs)
        speed_up = f"{times[1] / times[0]:.1f}×" if len(times) > 1 else ""
        yield name, " / ".join(f"{each:.2f}" for each in times), speed_up, " / ".join(memory)


def confidence_rows(result: Result) -> Iterator[Sequence[str]]:
    yield result.title, f"{result.runs['whole-command'][0]['least_confident']:.1f}%"
