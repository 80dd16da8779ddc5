"""hsmm-fst loglikes"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching
from hsmm_fst.cli.searching import source


@click.command("loglikes")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.out("DIR", "Folder for loglikes.ark and .scp.")
@click.option("--graph", type=options.PATH, help="Adapt to what this recognises, as `decode` does.")
@click.option(
    "--adapt/--no-adapt",
    default=None,
    help="Adapt to each speaker; without --graph, to the transcripts.  [default: as in decode, "
    "given --graph]",
)
@searching.weights
@searching.pruning
@options.reading
@options.jobs
def command(model_file: Path, data: Path, out: Path, graph: Path | None, **flags: Any) -> None:
    """Write log-likelihoods as a Kaldi archive.

    The weights and beams are those of the first pass, with --graph.
    """
    from hsmm_fst.api.adaptation import log_likelihoods_to_folder

    search = searching.search(graph, False, flags) if graph else None
    log_likelihoods_to_folder(model_file, source(data, flags), search, flags["adapt"], out)
