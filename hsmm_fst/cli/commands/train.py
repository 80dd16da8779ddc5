"""hsmm-fst train"""

import logging
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options

_FAMILIES = ["geometric", "gaussian", "gamma", "poisson", "lognormal", "histogram"]
_SETTINGS = "config", "duration", "encoding", "phone_map", "encoder"


@click.command("train")
@click.argument("data", type=options.PATH)
@click.option("--lexicon", type=options.PATH, help="A word and its phones on each line.")
@click.option("--graphemes", is_flag=True, help="Use no lexicon: spell words as their letters.")
@click.option(
    "--letters",
    metavar="SIGNS",
    help="Punctuation that --graphemes counts as letters.  [default: ' and : if used inside words]",
)
@options.words
@options.out("MODEL", "The file to write.")
@click.option(
    "--phone-map", type=options.PATH, help="Each phone's nearest English ones, for a small corpus."
)
@options.config
@click.option(
    "--duration", type=click.Choice(_FAMILIES), help="The duration family; geometric is an HMM."
)
@click.option(
    "--encoder",
    metavar="NAME",
    help="Add features from a Whisper or wav2vec 2.0 model: a Hugging Face name or a folder.",
)
@click.option(
    "--factors", metavar="NAME,NAME", default="", help="Labels for the trees to ask about."
)
@click.option(
    "--factor-table", type=options.PATH, metavar="CSV", help="Labels.  [default: DATA/factors.csv]"
)
@click.option(
    "--work", type=options.PATH, help="Folder for features and checkpoints.  [default: MODEL.work]"
)
@options.reading
@options.jobs
@options.scheduler
def command(
    data: Path, lexicon: Path | None, graphemes: bool, out: Path, work: Path | None, **flags: Any
) -> None:
    """Train a model on recordings and their transcripts.

    DATA is a Kaldi data directory, or a folder of recordings with transcripts beside them. If
    training is stopped, the same command goes on from its last finished step.
    """
    if graphemes == (lexicon is not None):
        raise click.UsageError("give either --lexicon FILE or --graphemes")
    from hsmm_fst.api.training import TrainingJob, train_to_file
    from hsmm_fst.training.config import recogniser_config

    job = TrainingJob(
        data,
        lexicon,
        recogniser_config(*(flags[name] for name in _SETTINGS)),
        options.read_options(flags),
        **{name: flags[name] for name in ("factors", "factor_table", "jobs", "scheduler")},
        **{name: flags[name] for name in ("extra_lexicon", "language", "letters")},
    )
    train_to_file(job, out, work)
    logging.getLogger(__name__).info("wrote %s", out)
