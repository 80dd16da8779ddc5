"""hsmm-fst tune"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, scoring, searching
from hsmm_fst.cli.searching import source


@click.command("tune")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("data", type=options.PATH)
@scoring.same
@scoring.normalise_text
@searching.beams
@searching.adapt
@options.reading
@options.jobs
def command(model_file: Path, graph_folder: Path, data: Path, **flags: Any) -> None:
    """Choose the weights and beams on DATA, and store them with GRAPH.

    DATA should be neither the training data nor the test data. With --beam or --max-active, only
    the weights are chosen.
    """
    from hsmm_fst.api.recognition import tune_folder
    from hsmm_fst.api.scoring import matching_of

    search = searching.search(graph_folder, True, flags)
    matching = matching_of(flags["same"], flags["normalise_text"])
    graph, error_rate = tune_folder(model_file, search, source(data, flags), matching)
    for name, value in (vars(graph.weights) | vars(graph.beams)).items():
        click.echo(f"{name.replace('_', '-')} {value:g}")
    click.echo(f"error-rate {error_rate:.2f}")
