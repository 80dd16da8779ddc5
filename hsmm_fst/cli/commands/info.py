"""hsmm-fst info"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


def _lines(facts: dict[str, Any], indent: str = "", verbatim: bool = False) -> Iterator[str]:
    for key, value in facts.items():
        name = f"{indent}{key if verbatim else key.replace('_', ' ')}:"
        if isinstance(value, dict):
            yield name
            yield from _lines(value, indent + "  ", key == "factors")
        elif isinstance(value, list | tuple):
            yield " ".join([name, *map(str, value)])
        else:
            yield f"{name} {value:.6g}" if isinstance(value, float) else f"{name} {value}"


@click.command("info")
@click.argument("path", metavar="MODEL|GRAPH", type=options.PATH)
@click.option("--tree", "phone", metavar="PHONE", help="Print a decision tree of this phone.")
@click.option("--state", type=int, help="The tree's state, from 1.  [default: the middle one]")
@click.option("--durations", is_flag=True, help="The tree of durations instead of outputs.")
@click.option("--draw", type=options.PATH, metavar="FILE", help="Draw it as .png, .svg or .pdf.")
@options.as_json
def command(path: Path, phone: str | None, as_json: bool, **tree: Any) -> None:
    """Describe a model or a graph, or show one of a model's decision trees."""
    from hsmm_fst.evaluation.description import describe

    if phone is not None:
        _show_tree(path, phone, as_json, **tree)
    elif any(tree.values()):
        raise click.UsageError("--state, --durations and --draw need --tree PHONE")
    else:
        facts = describe(path)
        click.echo(json.dumps(facts, indent=2) if as_json else "\n".join(_lines(facts)))


def _show_tree(
    path: Path, phone: str, as_json: bool, state: int | None, durations: bool, draw: Path | None
) -> None:
    from hsmm_fst.evaluation.tree_drawing import find_tree, tree_figure, tree_lines
    from hsmm_fst.formats.pictures import write_picture
    from hsmm_fst.model.model import Model

    model = Model.load(path)
    state = (model.states + 1) // 2 if state is None else state
    root = find_tree(model, phone, state, durations)
    if draw:
        title = f"{phone}, state {state}, {'durations' if durations else 'outputs'}"
        write_picture(draw, tree_figure(root, title))
    else:
        click.echo(json.dumps(asdict(root), indent=2) if as_json else "\n".join(tree_lines(root)))
