"""hsmm-fst rescore-nbest"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching
from hsmm_fst.cli.searching import source


@click.command("rescore-nbest")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("ark", metavar="LATTICES", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.out("DIR", "Folder for text and nbest.txt.")
@click.option(
    "-n", "--n", type=click.IntRange(min=1), default=50, show_default=True, help="Hypotheses each."
)
@click.option("--lexicon", type=options.PATH, help="Pronunciations.  [default: the model's]")
@click.option("--words", type=options.PATH, help="Word symbols.  [default: words.txt beside them]")
@click.option(
    "--adapt/--no-adapt",
    default=None,
    help="Adapt to each speaker's best hypotheses.  [default: if the model was trained to]",
)
@searching.weights
@options.reading
@options.jobs
def command(model_file: Path, ark: Path, data: Path, out: Path, n: int, **flags: Any) -> None:
    """Rescore another model's N best hypotheses with MODEL.

    LATTICES is the lat.ark of `decode --lattices`, or its folder, and DATA is what was decoded.
    """
    from hsmm_fst.api.rescoring import rescore_to_folder

    rescore_to_folder(
        model_file,
        ark,
        source(data, flags),
        out,
        n=n,
        weights=searching.given_weights(flags),
        **{name: flags[name] for name in ("words", "lexicon", "adapt")},
    )
