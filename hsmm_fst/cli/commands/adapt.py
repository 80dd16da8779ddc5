"""hsmm-fst adapt"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.searching import source


@click.command("adapt")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.out("MODEL", "The file to write.")
@click.option("--graph", type=options.PATH, help="Use no transcripts: recognise DATA with this.")
@click.option("--lexicon", type=options.PATH, help="For the transcripts.  [default: the model's]")
@options.words
@options.reading
@options.jobs
def command(model_file: Path, data: Path, out: Path, graph: Path | None, **flags: Any) -> None:
    """Fit a model to the one speaker of DATA.

    The new model works with the old one's graphs, and needs no second pass.
    """
    from hsmm_fst.api.adaptation import adapt_to_file

    wording = flags["lexicon"], flags["extra_lexicon"], flags["language"]
    adapt_to_file(model_file, source(data, flags), graph, wording, out)
