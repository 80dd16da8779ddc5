"""hsmm-fst export-graph"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching


@click.command("export-graph")
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="FST", help="The file to write.")
@searching.weights
def command(graph_folder: Path, out: Path, **flags: Any) -> None:
    """Write an unrolled graph for other decoders.

    Its input labels are output distributions plus 1, and its arcs include the duration costs and
    the insertion penalty. Prints the acoustic scale to decode it with.
    """
    from hsmm_fst.graph.arrays import write_fst
    from hsmm_fst.graph.graph import FILES, Graph
    from hsmm_fst.graph.kaldi import export_graph

    if out.resolve() in [(graph_folder / name).resolve() for name in FILES]:
        raise click.UsageError("--out is one of the graph's own files; name another file")
    graph = Graph.load(graph_folder)
    weights = searching.chosen_weights(graph.weights, flags)
    write_fst(out, export_graph(graph, weights))
    click.echo(f"acoustic-scale {weights.scales[1]:.8g}")
