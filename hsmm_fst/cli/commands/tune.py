"""hsmm-fst tune"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, scoring, searching


@click.command("tune")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("data", type=options.PATH)
@scoring.same
@searching.beams
@searching.adapt
@options.reading
@options.jobs
def command(model_file: Path, graph_folder: Path, data: Path, **flags: Any) -> None:
    """Choose the weights on DATA and store them with GRAPH.

    DATA should be neither the training data nor the test data.
    """
    from hsmm_fst.evaluation.tuning import tune_weights
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.model.model import Model
    from hsmm_fst.recognition.data import prepared

    model, graph = Model.load(model_file), Graph.load(graph_folder)
    graph.check_model(model)
    recogniser = searching.recogniser(graph, True, flags)
    with prepared(model, options.corpus(data, flags).transcribed(), flags["jobs"]) as run:
        tuned = tune_weights(recogniser, model, run[0], flags["same"], run[1])
    replace(graph, weights=tuned.weights).save_side_table(graph_folder)
    for name, value in vars(tuned.weights).items():
        click.echo(f"{name.replace('_', '-')} {value:g}")
    click.echo(f"error-rate {tuned.error_rate:.2f}")
