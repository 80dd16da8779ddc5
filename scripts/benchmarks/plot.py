"""Error rate against decoding time, with a panel for each corpus."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hsmm_fst.base.errors import require
from hsmm_fst.formats.pictures import write_picture

from .report import Results, seconds, side

_LINES = {
    "kaldi": ("Kaldi", "s"),
    "hmm": ("our HMM", "^"),
    "hsmm": ("our HSMM, folded", "o"),
    "unrolled": ("our HSMM, unrolled", "D"),
}
_HEADROOM = 10  # points above the worst system's best rate; narrow beams go off the top


def draw(corpora: dict[str, Results], path: Path) -> None:
    drawn = {name: results for name, results in corpora.items() if "curve" in results}
    require(drawn, "there is nothing to plot; run the part `curve` first")
    figure = Figure((5 * len(drawn), 3.8), layout="constrained")
    for number, (name, results) in enumerate(drawn.items(), 1):
        axes, best = figure.add_subplot(1, len(drawn), number), []
        for colour, (system, (label, marker)) in enumerate(_LINES.items()):
            if runs := side(results, "curve", system):
                rates = [run["error_rate"] for run in runs]
                axes.plot(seconds(runs), rates, f"C{colour}-{marker}", label=label, markersize=4)
                best.append(min(rates))
        axes.set(title=name, xscale="log", ylim=(max(min(best) - 1, 0), max(best) + _HEADROOM))
        axes.set(xlabel="CPU seconds to decode test, start-up aside", ylabel="error rate, %")
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.set_dpi(120)
    write_picture(path, figure)
