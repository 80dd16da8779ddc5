"""hsmm-fst info"""

import json
from collections.abc import Iterator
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
@click.argument("path", metavar="MODEL|GRAPH|VOICE", type=options.PATH)
@click.option("--tree", "phone", metavar="PHONE", help="Print a decision tree of this phone.")
@click.option("--state", type=int, help="The tree's state, from 1.  [default: the middle one]")
@click.option("--durations", is_flag=True, help="The tree of durations instead of outputs.")
@click.option("--draw", type=options.OUTPUT, metavar="FILE", help="Draw it as .png, .svg or .pdf.")
@options.as_json
def command(path: Path, phone: str | None, as_json: bool, **tree: Any) -> None:
    """Describe a model, a graph or a voice, or show one of a model's decision trees."""
    from hsmm_fst.api.description import describe, show_tree

    if phone is not None:
        facts, text = show_tree(path, phone, **tree)
    elif any(tree.values()):
        raise click.UsageError("--state, --durations and --draw need --tree PHONE")
    else:
        facts = describe(path)
        text = "\n".join(_lines(facts))
    if not tree["draw"]:
        click.echo(json.dumps(facts, indent=2) if as_json else text)
