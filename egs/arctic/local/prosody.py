"""Chapter 7's experiment: python -m egs.arctic.local.prosody TRAIN TEST WORK [--russian]

Labels always come from the text alone. For natural durations, the fixed voice aligns those labels
with the recording, and each system is given the phones' times.
"""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import hsmm_fst

from .scoring import Paired, Reference, analyse

FIXED, BASELINE, JOINT = "fixed", "Baseline", "Prosodic + phrasing"
SYSTEMS = {  # what is hidden
    BASELINE: [],
    "Prosodic": ["accents", "tones"],
    "Phrasing": ["breaks"],
    JOINT: ["breaks", "accents", "tones"],
}
_RESAMPLES = 2000


def trained(name: str, flags: argparse.Namespace) -> hsmm_fst.Voice:
    """One system, as its file holds it. All share the features and the aligner in WORK."""
    settings: dict[str, Any] = (
        {"prosody": "joint", "hidden": SYSTEMS[name]} if name in SYSTEMS else {}
    )
    settings |= {"language": "ru", "graphemes": True} if flags.russian else {"language": "en"}
    settings |= {"postfilter": 0}  # the chapter compares the models alone
    path = flags.work / f"{name.lower().replace(' + ', '-')}.voice"
    hsmm_fst.train_voice(flags.train, work=flags.work, jobs=flags.jobs, **settings).save(path)
    return hsmm_fst.Voice.load(path)


@dataclass(frozen=True)
class Moments:
    """Each sentence's Σ zzᵀ over frames voiced on both sides; z = (1, natural, spoken cents)."""

    sums: np.ndarray

    @classmethod
    def of(cls, paired: Mapping[str, Paired]) -> "Moments":
        sums = []
        for key in sorted(paired):
            f0 = np.array([paired[key].natural_f0, paired[key].spoken_f0])
            cents = 1200 * np.log2(f0[:, (f0 > 0).all(axis=0)] / 100)
            z = np.vstack([np.ones(cents.shape[1]), cents])
            sums.append(z @ z.T)
        return cls(np.array(sums))

    def resampled(self) -> np.ndarray:
        """Error and correlation of the whole set, then of bootstrap samples that systems share."""
        size = len(self.sums)
        counts = np.random.default_rng(0).multinomial(size, np.ones(size) / size, _RESAMPLES)
        sums = np.tensordot(np.vstack([np.ones(size), counts]), self.sums, 1)
        (_, x, y), (_, xx, xy), (_, _, yy) = (sums / sums[:, :1, :1]).transpose(1, 2, 0)
        return np.array(
            [(xx - 2 * xy + yy) ** 0.5, (xy - x * y) / ((xx - x**2) * (yy - y**2)) ** 0.5]
        )


def spread(own: Moments) -> float:
    """The standard deviation of the spoken F0 over that of the natural."""
    sums = own.sums.sum(axis=0)
    _, natural, spoken = np.diag(sums) - sums[0] ** 2 / sums[0, 0]
    return float(np.sqrt(spoken / natural))


def row(name: str, durations: str, own: Moments, fixed: Moments) -> str:
    (error, correlation), others = own.resampled(), fixed.resampled()
    cells = [name, durations]
    for value, form, change, digits in (
        (error[0], ".1f", 100 * (error / others[0] - 1), 1),
        (correlation[0], ".3f", correlation - others[1], 3),
    ):
        figures = (f"{x:+.{digits}f}" for x in (change[0], *np.percentile(change[1:], [2.5, 97.5])))
        cells += format(value, form), "" if own is fixed else "{} ({} to {})".format(*figures)
    return f"| {' | '.join(cells)} | {spread(own):.2f} |"


def contours(tracks: Mapping[str, np.ndarray], title: str) -> Figure:
    figure = Figure((9, 3), layout="constrained")
    axes = figure.subplots()
    for (name, f0), colour in zip(tracks.items(), ("0.65", "C0", "C3"), strict=True):
        axes.plot(np.arange(len(f0)) * 0.005, np.where(f0 > 0, f0, np.nan), colour, label=name)
    axes.set(xlabel="Seconds", ylabel="F0, Hz")
    axes.set_title(title, parse_math=False)
    axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("train", "test", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--russian", action="store_true", help="letters, and a man's range of F0")
    parser.add_argument("--systems", nargs="*", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--jobs", type=int)
    flags = parser.parse_args()
    f0_range, work = (80, 200) if flags.russian else (100, 400), flags.work
    reference, found, fixed = Reference(flags.test, f0_range), {}, trained(FIXED, flags)
    aligned = fixed.align(flags.test, jobs=flags.jobs)
    first = min(aligned)
    tracks = {"Natural": reference.natural[first].f0}
    print("| System | Durations | F0 error, cents | Change, % | F0 correlation | Change | Spread |")
    print("| --- " * 7 + "|")
    for name in (FIXED, *flags.systems):
        voice, timed = fixed if name == FIXED else trained(name, flags), {}
        for key, own_times in aligned.items():
            samples = voice.resynthesise(reference.texts[key], ends=own_times["ends"].tolist())
            timed[key] = samples / 32768, voice.rate
        for durations, spoken in ("from text", reference.spoken_by(voice)), ("natural", timed):
            own = found[name, durations] = Moments.of(reference.paired(spoken))
            print(row(name, durations, own, found[FIXED, durations]), flush=True)
        if name in (FIXED, JOINT):
            tracks[name] = analyse(timed[first], f0_range).f0
    if JOINT in tracks:
        contours(tracks, reference.texts[first]).savefig(work / "contour.png", dpi=90)
    if BASELINE in flags.systems and JOINT in flags.systems:
        for durations in ("from text", "natural"):
            sides = found[JOINT, durations], found[BASELINE, durations]
            print(row(f"{JOINT}, against the baseline", durations, *sides))


if __name__ == "__main__":
    main()
