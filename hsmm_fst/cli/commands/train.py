"""hsmm-fst train"""

import logging
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options

_FAMILIES = ["geometric", "gaussian", "gamma", "poisson", "lognormal", "histogram"]


@click.command("train")
@click.argument("data", type=options.PATH)
@click.option("--lexicon", type=options.PATH, help="A word and its phones on each line.")
@click.option("--graphemes", is_flag=True, help="Use no lexicon: spell words as their letters.")
@click.option("--out", type=options.PATH, required=True, metavar="MODEL", help="The file to write.")
@click.option("--config", type=options.PATH, metavar="TOML", help="Settings; see the manual.")
@click.option(
    "--duration", type=click.Choice(_FAMILIES), help="The duration family; geometric is an HMM."
)
@click.option(
    "--work", type=options.PATH, help="Folder for features and lists.  [default: MODEL.work]"
)
@options.reading
@options.jobs
def command(
    data: Path, lexicon: Path | None, graphemes: bool, out: Path, work: Path | None, **flags: Any
) -> None:
    """Train a model on recordings and their transcripts.

    DATA is a Kaldi data directory, or a folder of recordings with transcripts beside them.
    """
    if graphemes == (lexicon is not None):
        raise click.UsageError("give either --lexicon FILE or --graphemes")
    from hsmm_fst.api.training import train
    from hsmm_fst.base.output import check_file_target

    check_file_target(out)
    train(data, lexicon, work=work or out.with_name(out.name + ".work"), **flags).save(out)
    logging.getLogger(__name__).info("wrote %s", out)
