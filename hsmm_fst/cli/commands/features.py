"""hsmm-fst features"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.searching import source


@click.command("features")
@click.argument("data", type=options.PATH)
@options.out("DIR", "Folder for feats.ark and feats.scp.")
@click.option("--kind", type=click.Choice(["mfcc", "mcep", "external"]), help="[default: mfcc]")
@click.option("--sample-rate", type=int, help="In Hz.  [default: the corpus's, at most 16000]")
@click.option("--frame-shift", type=float, help="In seconds.  [default: 0.01]")
@click.option("--frame-length", type=float, help="In seconds.  [default: 0.025]")
@click.option("--coefficients", type=int, help="[default: 13 for mfcc, 25 for mcep]")
@click.option("--deltas", default=0, show_default=True, help="1 adds deltas, 2 delta-deltas too.")
@click.option("--delta-window", type=int, help="Frames on each side.  [default: 2]")
@click.option(
    "--normalisation",
    type=click.Choice(["speaker", "utterance", "causal", "none"]),
    default="none",
    show_default=True,
    help="Whose mean to subtract.",
)
@click.option(
    "--mean",
    type=click.Choice(["speech", "all"]),
    help="The frames in that mean; Kaldi takes all.  [default: speech]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["binary", "text", "compressed"]),
    default="binary",
    show_default=True,
    help="Compressed, as by Kaldi, is a quarter of the size and slightly lossy.",
)
@options.reading
@options.jobs
def command(data: Path, out: Path, **flags: Any) -> None:
    """Write the features of a corpus as a Kaldi archive.

    By default they are raw, as in a Kaldi data directory: no mean is taken off and no deltas are
    added.
    """
    from hsmm_fst.api.corpora import features_to_folder

    features_to_folder(source(data, flags), flags, out)
