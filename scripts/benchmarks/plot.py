"""Error rate against decoding time, with a panel for each corpus."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hsmm_fst.base.errors import require
from hsmm_fst.formats.pictures import write_picture

from .curves import curve
from .results import Result

_LINES = {"kaldi": ("Kaldi", "s"), "hmm": ("our HMM", "^"), "default": ("our HSMM", "o")}
_HEADROOM = 8  # points above the worst system's best rate; narrow beams go off the top


def draw(results: Sequence[Result], path: Path) -> None:
    drawn = [result for result in results if result.part == "curves"]
    require(drawn, "there is nothing to plot; run the part `curves` first")
    figure = Figure((5 * len(drawn), 3.8), layout="constrained")
    for number, result in enumerate(drawn, 1):
        axes, best = figure.add_subplot(1, len(drawn), number), []
        for colour, (system, (label, marker)) in enumerate(_LINES.items()):
            if runs := result.runs.get(system):
                seconds, rates = zip(*curve(runs), strict=True)
                axes.plot(seconds, rates, f"C{colour}-{marker}", label=label, markersize=4)
                best.append(min(rates))
        limits = max(min(best) - 1, 0), max(best) + _HEADROOM
        axes.set(title=result.title, xscale="log", ylim=limits)
        axes.set(xlabel="CPU seconds from audio to words", ylabel="error rate, %")
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 3, 5, 7)), minor_formatter=NullFormatter()
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.set_dpi(120)
    write_picture(path, figure)
