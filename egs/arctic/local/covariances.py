"""Chapter 6's experiment: python -m egs.arctic.local.covariances TRAIN TEST WORK

A row that is in WORK/covariances.json is not made again.
"""

import argparse
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import hsmm_fst

from . import full_covariance as full
from .scoring import Reference

WEIGHTS = 1.0, 2.0, 4.0, 8.0, 0.5, 0.25
SYSTEMS = {
    "Baseline": "untied",
    "Tied after clustering": "tied-after",
    "Clustered under the tie": "tied",
}
Row = dict[str, Any]


def system_rows(
    system: str, weight: float, test: Reference, flags: argparse.Namespace
) -> Iterator[Row]:
    """Train one system and score it. The full covariances are made from the baseline at α = 1."""
    settings = {"covariance": SYSTEMS[system], "mdl_weight": weight, "jobs": flags.jobs}
    settings |= {"postfilter": 0}  # the chapter compares the models alone
    path = flags.work / f"{SYSTEMS[system]}-{weight:g}.voice"
    hsmm_fst.train_voice(flags.train, language="en", work=flags.work, **settings).save(path)
    voice, described = hsmm_fst.Voice.load(path), hsmm_fst.describe(path)
    row = {
        "system": system,
        "weight": weight,
        "leaves": [described["streams"][name]["leaves"] for name in ("spectrum", "log_f0")],
        "bytes": described["bytes"],
        "log_likelihood": described["facts"]["log_likelihood"],
        **test.score(test.spoken_by(voice)),
    }
    yield row
    if (system, weight) == ("Baseline", 1):
        aligned = voice.align(flags.train, jobs=flags.jobs).values()
        yield from full_rows(voice, row, full.Scatter(aligned, row["leaves"][0]), test)


def full_rows(
    voice: hsmm_fst.Voice, baseline: Row, scatter: full.Scatter, test: Reference
) -> Iterator[Row]:
    """A size is the baseline's, plus the matrix in float32."""
    size, diagonal = scatter.sums.shape[1], full.semi_tied(scatter, 0).log_likelihood(scatter)
    for system, precisions, numbers in (
        ("Semi-tied", full.semi_tied(scatter), size**2),
        ("Tied full", full.tied_full(scatter), size * (size + 1) // 2),
    ):
        say = partial(voice.resynthesise, generate=partial(full.trajectory, precisions))
        spoken = {key: (say(text) / 32768, voice.rate) for key, text in test.texts.items()}
        gain = precisions.log_likelihood(scatter) - diagonal
        yield baseline | {
            "system": system,
            "bytes": baseline["bytes"] + 4 * numbers,
            "log_likelihood": baseline["log_likelihood"] + gain,
            **test.score(spoken),
        }


def markdown(rows: list[Row]) -> str:
    lines = [
        "| System | α | Spectrum leaves | F0 leaves | KB | Log-likelihood | Distortion, dB "
        "| Variance ratio | F0 error, cents | F0 correlation |",
        "| --- " * 10 + "|",
    ]
    form = (
        "| {system} | {weight:g} | {leaves[0]:,} | {leaves[1]:,} | {size:.0f} "
        "| {log_likelihood:.1f} | {distortion:.2f} | {variance_ratio:.2f} "
        "| {f0_error:.0f} | {f0_correlation:.2f} |"
    )
    return "\n".join(lines + [form.format(size=row["bytes"] / 1000, **row) for row in rows])


def plot(rows: list[Row]) -> Figure:
    figure = Figure((12, 3.4), layout="constrained")
    titles = {
        "leaves": "Spectrum leaves",
        "log_likelihood": "Log-likelihood per frame",
        "distortion": "Distortion, dB",
        "f0_error": "F0 error, cents",
    }
    for axes, (name, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
        for system in dict.fromkeys(row["system"] for row in rows):
            own = [row for row in rows if row["system"] == system]
            values = [np.ravel(row[name])[0] for row in own]
            axes.plot([row["bytes"] / 1000 for row in own], values, "o-", ms=4, label=system)
        axes.set(xscale="log", yscale="log" if name == "leaves" else "linear")
        axes.set(xlabel="Voice file, KB", title=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("train", "test", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--weights", type=float, nargs="+", default=WEIGHTS)
    parser.add_argument("--jobs", type=int)
    flags = parser.parse_args()
    stored = flags.work / "covariances.json"
    rows: list[Row] = json.loads(stored.read_text()) if stored.exists() else []
    test = Reference(flags.test)
    for weight in flags.weights:
        for system in SYSTEMS:
            if not any((row["system"], row["weight"]) == (system, weight) for row in rows):
                rows += system_rows(system, weight, test, flags)
                stored.write_text(json.dumps(rows, indent=1))
    order = [*SYSTEMS, "Semi-tied", "Tied full"]
    rows.sort(key=lambda row: (order.index(row["system"]), row["weight"]))
    plot(rows).savefig(flags.work / "covariances.png", dpi=90)
    print(markdown(rows))


if __name__ == "__main__":
    main()
