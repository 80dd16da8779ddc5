"""hsmm-fst plot speech"""

from pathlib import Path

import click

from hsmm_fst.cli import options


@click.command()
@click.argument("voice", type=options.PATH)
@click.argument("words", metavar="[TEXT]", required=False)
@click.option("--labels", type=options.PATH, metavar="FILE", help="HTS labels instead of TEXT.")
@click.option(
    "--out", type=options.PATH, required=True, metavar="PICTURE", help="A PNG, SVG or PDF file."
)
@options.encoding
def speech(
    voice: Path, words: str | None, labels: Path | None, out: Path, encoding: str | None
) -> None:
    """Draw the spectrogram and F0 of a sentence as VOICE says it."""
    if (words is None) == (labels is None):
        raise click.UsageError("give either TEXT (in quotes) or --labels")

    from hsmm_fst.api.speech import open_reader, plot_speech
    from hsmm_fst.synthesis.generation import Delivery

    plot_speech(open_reader(voice, Delivery(), encoding), labels or words or "", out)
