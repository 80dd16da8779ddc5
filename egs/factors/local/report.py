"""Print the recipe's tables and plot error against size: report.py WORK"""

import sys
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hsmm_fst import compare, describe, score

BASELINES = ("mix1", "mix2", "mix4", "mix8")
SYSTEMS = {"noise": ("noise1", "noise2"), "voice": ("gender", "rate", "both", "both2")}
SEEN, UNSEEN = ("brown", "pink", "modulated", "babble"), ("white", "hum")
SAME = {"OH": "O"}

Test = tuple[str, tuple[str, ...]]  # a test set, and the noises to score in it; () for all
TESTS: dict[str, dict[str, Test]] = {
    "noise": {
        "clean": ("clean", ()),
        **{f"{ratio} dB": (ratio, ()) for ratio in ("20", "10", "0")},
        **{f"{ratio} dB, unseen": (ratio, UNSEEN) for ratio in ("20", "10", "0")},
    },
    "voice": {"AN4": ("clean", ())},
}


def read_table(path: Path) -> dict[str, list[str]]:
    return {key: rest for key, *rest in map(str.split, path.read_text("utf-8").splitlines())}


def texts(task: Path, test: Test, *systems: str) -> list[dict[str, list[str]]]:
    """The reference, and what each system heard of it."""
    name, noises = test
    reference = read_table(task / "data/test/text")
    if noises:
        kinds = read_table(task / f"data/test-{name}/utt2noise")
        reference = {key: words for key, words in reference.items() if kinds[key][0] in noises}
    heard = (read_table(task / system / name / "text") for system in systems)
    return [reference, *({key: each.get(key, []) for key in reference} for each in heard)]


def errors(task: Path, system: str, test: Test) -> dict[str, Any]:
    return score(*texts(task, test, system), same=SAME)


def gaussians(task: Path, system: str) -> int:
    return describe(task / system / "model")["gaussians"]


def rate(found: dict[str, Any]) -> str:
    return "{:.1f} ({:.1f}–{:.1f})".format(found["error_rate"], *found["interval"])


def reduction(task: Path, baseline: str, system: str, test: Test) -> str:
    result = compare(*texts(task, test, baseline, system), same=SAME)
    return "{:.1f} ({:.1f} to {:.1f})".format(result["relative_reduction"], *result["interval"])


def table(title: str, header: list[str], rows: Iterable[list[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def report(task: Path) -> None:
    tests, systems = TESTS[task.name], SYSTEMS[task.name]
    table(
        f"{task.name}: error rates in percent, with 95% intervals",
        ["System", "Gaussians", *tests],
        (
            [s, gaussians(task, s), *(rate(errors(task, s, each)) for each in tests.values())]
            for s in (*BASELINES, *systems)
        ),
    )
    table(
        f"{task.name}: relative error reduction in percent, with 95% intervals",
        ["System", "Against", *tests],
        (
            [system, baseline, *(reduction(task, baseline, system, t) for t in tests.values())]
            for system, baseline in product(systems, BASELINES)
        ),
    )


def report_single_noises(task: Path) -> None:
    rows = []
    for kind in SEEN + UNSEEN:
        test, pair = (f"{kind}-20", ()), ("mix2", "noise2")
        rates = (rate(errors(task, system, test)) for system in pair)
        rows.append([kind, *rates, reduction(task, *pair, test)])
    table("each noise at 20 dB", ["Noise", "mix2", "noise2", "Relative reduction"], rows)


def plot(work: Path) -> None:
    panels = [(work / task, *test) for task, tests in TESTS.items() for test in tests.items()]
    figure = Figure((12, 6), layout="constrained")
    for axes, (task, name, test) in zip(figure.subplots(2, 4).flat, panels, strict=True):
        for group in (BASELINES, *([system] for system in SYSTEMS[task.name])):
            sizes = [gaussians(task, system) for system in group]
            found = [errors(task, system, test) for system in group]
            reach = [[abs(e["interval"][side] - e["error_rate"]) for e in found] for side in (0, 1)]
            style = {"label": group[0], "fmt": "s"}
            if group is BASELINES:
                style = {"label": "1, 2, 4, 8 mixtures", "fmt": "o-", "color": "0.4"}
                axes.set_xscale("log")
                axes.set_xticks(sizes, map(str, sizes))
            axes.errorbar(sizes, [e["error_rate"] for e in found], reach, elinewidth=0.6, **style)
        axes.set(title=name, xlabel="Gaussians", ylabel="errors, %")
        axes.minorticks_off()
        if test[0] == "clean":
            axes.legend(fontsize=8)
    figure.savefig(work / "errors.png", dpi=80)


def main(work: Path) -> None:
    for task in TESTS:
        report(work / task)
    report_single_noises(work / "noise")
    plot(work)
    print(f"\nThe plot is {work / 'errors.png'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
