"""hsmm-fst info"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


def _lines(facts: dict[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in facts.items():
        name = f"{indent}{key.replace('_', ' ')}:"
        if isinstance(value, dict):
            yield name
            yield from _lines(value, indent + "  ")
        elif isinstance(value, list | tuple):
            yield " ".join([name, *map(str, value)])
        else:
            yield f"{name} {value:.6g}" if isinstance(value, float) else f"{name} {value}"


@click.command("info")
@click.argument("path", metavar="MODEL|GRAPH", type=options.PATH)
@options.as_json
def command(path: Path, as_json: bool) -> None:
    """Describe a model or a graph."""
    from hsmm_fst.evaluation.description import describe

    facts = describe(path)
    click.echo(json.dumps(facts, indent=2) if as_json else "\n".join(_lines(facts)))
