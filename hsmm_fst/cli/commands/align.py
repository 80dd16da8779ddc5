"""hsmm-fst align"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


@click.command("align")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.out("DIR", "Folder for the results.")
@click.option(
    "--transcript", type=options.PATH, help="Words of one recording.  [default: the file beside it]"
)
@click.option(
    "--transcripts",
    type=options.PATH,
    metavar="DIR",
    help="Take the words from the folder that `decode` wrote, or from a folder of transcripts.",
)
@click.option("--lexicon", type=options.PATH, help="Pronunciations.  [default: the model's]")
@options.subtitles
@options.words
@options.reading
@options.jobs
@options.scheduler
def command(model_file: Path, data: Path, **flags: Any) -> None:
    """Find the times of the words and phones in transcripts.

    DATA is a folder of recordings with transcripts beside them, a Kaldi data directory, or one
    recording, which may be a pipe or /dev/stdin. DIR gets TextGrids, CTM files, JSON, and
    quality.csv, which lists the worst first.
    """
    from hsmm_fst.api.alignment import align

    align(model_file, data, **flags)
