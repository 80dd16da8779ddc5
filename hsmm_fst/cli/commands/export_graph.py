"""hsmm-fst export-graph"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching


@click.command("export-graph")
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@options.out("FST", "The file to write.")
@searching.weights
def command(graph_folder: Path, out: Path, **flags: Any) -> None:
    """Write an unrolled graph for other decoders.

    Its input labels are output distributions plus 1, and its arcs include the duration costs and
    the insertion penalty. Prints the acoustic scale to decode it with.
    """
    from hsmm_fst.api.graphs import export_to_file

    scale = export_to_file(graph_folder, out, searching.given_weights(flags))
    click.echo(f"acoustic-scale {scale:.8g}")
