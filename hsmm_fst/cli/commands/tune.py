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
    from hsmm_fst.api.scoring import matching_of
    from hsmm_fst.api.tuning import tune_on_speech

    search = searching.search(graph_folder, True, flags)
    matching = matching_of(flags["same"], flags["normalise_text"])
    tuned = tune_on_speech(model_file, search, source(data, flags), matching)
    searching.store_tuned(graph_folder, *tuned)
