"""One decision tree of a model, as indented text or as a picture."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hsmm_fst.base.errors import require, suggest
from hsmm_fst.factors.outline import STORED, outline
from hsmm_fst.model.acoustic import AcousticModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Node:
    text: str
    gain: float = 0.0
    about_factor: bool = False
    children: tuple["Node", ...] = ()  # yes, no


def find_tree(model: AcousticModel, phone: str, state: int, durations: bool) -> Node:
    """States count from 1. A model trained with factors gives its trees from before integration."""
    require(phone in model.phones, f"there is no phone {phone!r}; {suggest(phone, model.phones)}")
    require(1 <= state <= model.states, f"choose a state from 1 to {model.states}")
    trees = outline(model.duration_trees if durations else model.output_trees, model.attributes)
    trees = model.training.get(STORED, {}).get("durations" if durations else "outputs", trees)

    def node(number: int) -> Node:
        question, (no, yes) = trees["question"][number], trees["children"][number]
        if question < 0:
            return Node(f"leaf {no}")
        text, gain = trees["texts"][question] + "?", trees["gain"][number]
        return Node(
            text, gain, trees["attribute"][question] >= len(model.attributes), (node(yes), node(no))
        )

    return node(trees["roots"][model.phones.index(phone)][state - 1])


def tree_lines(node: Node, indent: str = "", answer: str = "") -> Iterator[str]:
    yield indent + answer + node.text + (f" (gain {node.gain:.0f})" if node.children else "")
    for word, child in zip(("yes: ", "no: "), node.children, strict=False):
        yield from tree_lines(child, indent + "  ", word)


def tree_figure(root: Node, title: str) -> "Figure":
    """The root is on the left, and questions about factors are shaded."""
    from matplotlib.figure import Figure

    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    leaves: list[int] = []  # the depth of each

    def place(node: Node, depth: int) -> float:
        rows = [place(child, depth + 1) for child in node.children]
        row = sum(rows) / 2 if rows else len(leaves)
        if not rows:
            leaves.append(depth)
        for word, below in zip(("yes", "no"), rows, strict=False):
            axes.plot([depth, depth, depth + 1], [row, below, below], color="0.5", linewidth=0.8)
            axes.text(depth + 0.5, below, word, size=7, color="0.4", ha="center", va="bottom")
        box = {"boxstyle": "round", "fc": "0.8" if node.about_factor else "white", "ec": "0.3"}
        text = textwrap.fill(node.text, 26, max_lines=3) + (
            f"\ngain {node.gain:.0f}" if rows else ""
        )
        axes.text(depth, row, text, size=8, ha="center", va="center", bbox=box, parse_math=False)
        return row

    place(root, 0)
    axes.text(-0.45, -0.7, title, size=11, parse_math=False)
    axes.set(xlim=(-0.5, max(leaves) + 0.7), ylim=(len(leaves) - 0.4, -1.2))
    axes.set_axis_off()
    figure.set_size_inches(2.2 * (max(leaves) + 1.2), min(0.55 * (len(leaves) + 1), 300))
    return figure
