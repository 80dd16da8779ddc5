"""A lattice as a picture: words along time, the best path on top, darker where more probable."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.lattice_sidecar import Origin
from hsmm_fst.lattice.paths import best_path
from hsmm_fst.lattice.sweeps import arc_posteriors, excess_costs, state_frames

Bar = tuple[int, int, int]  # first frame, last frame + 1, word


def draw(title: str, lattice: Lattice, words: Sequence[str], origin: Origin, most: int) -> Figure:
    """Draw the best path, and other arcs from the best down until there are `most` bars.

    Arcs with the same word and times make one bar. A line joins bars that can follow each other.
    """
    frames = state_frames(lattice)
    rows = np.column_stack([frames[lattice.source], frames[lattice.target], lattice.word])
    bars: list[Bar] = list(map(tuple, rows.tolist()))
    posterior: dict[Bar, float] = defaultdict(float)
    for bar, share in zip(bars, arc_posteriors(lattice, origin.weights).tolist(), strict=True):
        posterior[bar] += share
    best = best_path(lattice, origin.weights).arcs.tolist()
    ranked = np.argsort(excess_costs(lattice, origin.weights), kind="stable").tolist()
    lanes = _lanes([bars[arc] for arc in best], [bars[arc] for arc in ranked], most)

    shortest = np.percentile([end - start for start, end, _ in lanes] or [1], 20).clip(min=1)
    width = float(np.clip(0.55 * frames[-1] / shortest, 8, 150))
    height = 1.5 + 0.4 * (1 + max(lanes.values(), default=0))
    figure = Figure((width, height), layout="constrained")
    axes, shade = figure.subplots(), ScalarMappable(Normalize(0, 1), "Blues")
    gap = 0.06 * frames[-1] / width  # in frames; leaves room for the joining lines
    spans = {}
    for bar, lane in lanes.items():
        inset = min(gap, (bar[1] - bar[0]) / 4)
        left, right = spans[bar] = origin.seconds(np.array([bar[0] + inset, bar[1] - inset]))
        fill = shade.cmap(min(posterior[bar], 1.0))
        line = "-" if bar[2] else ":"
        axes.barh(
            lane,
            right - left,
            0.6,
            left,
            color=fill,
            edgecolor="0.3",
            linewidth=0.7,
            linestyle=line,
        )
        axes.text(
            (left + right) / 2,
            lane,
            words[bar[2]] if bar[2] else "",
            color="white" if posterior[bar] > 0.6 else "black",
            fontsize=8,
            ha="center",
            va="center",
            parse_math=False,
        )
    joins = [
        [(spans[left][1], lanes[left]), (spans[right][0], lanes[right])]
        for left, right in _neighbours(lattice, bars, lanes)
    ]
    axes.add_collection(LineCollection(joins, colors="0.6", linewidths=0.6, zorder=0))
    axes.set(xlabel="seconds", yticks=[0], yticklabels=["best"])
    axes.invert_yaxis()
    axes.set_title(title, parse_math=False)
    figure.colorbar(shade, ax=axes, label="posterior", pad=0.1 / width, fraction=0.3 / width)
    return figure


def _lanes(best: list[Bar], ranked: list[Bar], most: int) -> dict[Bar, int]:
    """The row of each bar that is drawn: the highest one in which it overlaps no other."""
    lanes = {bar: 0 for bar in best if bar[1] > bar[0] or bar[2]}
    for bar in ranked:
        if len(lanes) >= most:
            break
        if bar not in lanes and (bar[1] > bar[0] or bar[2]):
            taken = {
                lane for other, lane in lanes.items() if other[0] < bar[1] and bar[0] < other[1]
            }
            lanes[bar] = min(set(range(1, len(taken) + 2)) - taken)
    return lanes


def _neighbours(lattice: Lattice, bars: list[Bar], drawn: dict[Bar, int]) -> list[tuple[Bar, Bar]]:
    entering: dict[int, set[Bar]] = defaultdict(set)
    pairs: set[tuple[Bar, Bar]] = set()
    for source, target, bar in zip(
        lattice.source.tolist(), lattice.target.tolist(), bars, strict=True
    ):
        if bar in drawn:
            pairs.update(product(entering[source], [bar]))
            entering[target].add(bar)
        elif bar[0] == bar[1]:  # an arc without frames passes its neighbours on
            entering[target] |= entering[source]
    return sorted(pairs)
