"""hsmm-fst tune-scores"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, scoring, searching


@click.command("tune-scores")
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("scores", type=options.PATH)
@click.argument("reference", type=options.PATH)
@scoring.same
@scoring.normalise_text
@searching.beams
@options.encoding
@options.jobs
def command(graph_folder: Path, scores: Path, reference: Path, **flags: Any) -> None:
    """Choose the weights on saved scores, and store them with GRAPH.

    SCORES is as for decode-scores. REFERENCE has an id and its words on each line.
    """
    from hsmm_fst.api.scoring import matching_of
    from hsmm_fst.api.tuning import tune_on_scores

    search = searching.search(graph_folder, True, flags)
    matching = matching_of(flags["same"], flags["normalise_text"])
    searching.store_tuned(
        graph_folder, *tune_on_scores(search, scores, reference, matching, flags["jobs"])
    )
