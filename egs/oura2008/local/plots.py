"""Each experiment's picture: error rates on the left, paired gains over the HMM on the right."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .comparisons import gain
from .experiments import TUNED, Experiment, Results, Systems
from .runs import Outcome
from .systems import HMM, HSMM

_ERRORS, _GAIN = "Test phone errors, %", "Fewer errors than the HMM, %"
_GREY, _BLUE = "#666666", "#0b62a4"


def _with_reach(rows: Sequence[Sequence[float | None]]) -> tuple[np.ndarray, np.ndarray]:
    """From rows of (value, low, high), the values and the lengths of their bars."""
    value, low, high = np.array(rows, float).reshape(-1, 3).T
    return value, np.abs([value - low, high - value])


def _rates(outcomes: Sequence[Outcome]) -> tuple[np.ndarray, np.ndarray]:
    return _with_reach([(each.test.rate, *each.test.interval) for each in outcomes])


def _sweep(left: Axes, right: Axes, setting: str, results: Results) -> None:
    values, by_size = [*results], setting == "MDL weight"
    label = "HMM, transitions weighted alike" if setting == "Duration weight" else HMM
    for name, text, colour, style in ((HMM, label, _GREY, "s--"), (HSMM, HSMM, _BLUE, "o-")):
        outcomes = [systems[name] for systems in results.values()]
        x = [each.distributions for each in outcomes] if by_size else values
        left.errorbar(x, *_rates(outcomes), fmt=style, color=colour, label=text, ms=4, elinewidth=1)
    gains = [gain(systems[HSMM].test, systems[HMM].test)[:3] for systems in results.values()]
    right.errorbar(values, *_with_reach(gains), fmt="o-", color=_BLUE, ms=4, elinewidth=1)
    right.axhline(0, color=_GREY, linewidth=1)
    for axes, name in ((left, _ERRORS), (right, _GAIN)):
        axes.set(xscale="log", xlabel=setting, ylabel=name)
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.minorticks_off()
    if by_size:
        sizes = [each.distributions for systems in results.values() for each in systems.values()]
        left.set(xlabel="Output distributions", xlim=(min(sizes) / 1.15, max(sizes) * 1.15))
        left.xaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5)), major_formatter="{x:g}")
    left.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0)


def _side_by_side(left: Axes, right: Axes, systems: Systems) -> None:
    rows, outcomes = np.arange(len(systems)), [*systems.values()]
    rates, reach = _rates(outcomes)
    left.errorbar(rates, rows, xerr=reach, fmt="o", color=_BLUE, elinewidth=1)
    left.axvline(rates[0], color=_GREY, linewidth=1)
    gains, reach = _with_reach([gain(each.test, outcomes[0].test)[:3] for each in outcomes[1:]])
    right.errorbar(gains, rows[1:], xerr=reach, fmt="o", color=_BLUE, elinewidth=1)
    right.axvline(0, color=_GREY, linewidth=1)
    for axes, name, labels in ((left, _ERRORS, [*systems]), (right, _GAIN, [])):
        axes.set(xlabel=name, ylim=(len(rows) - 0.5, -0.5), yticks=rows, yticklabels=labels)


def plot(experiment: Experiment, results: Results) -> Figure:
    figure = Figure((9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    if experiment.setting:
        _sweep(left, right, experiment.setting, results)
    else:
        _side_by_side(left, right, results[TUNED])
    for axes in (left, right):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure
