"""hsmm-fst pronounce"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.words import words


@click.command("pronounce")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("text", nargs=-1, required=True)
@click.option(
    "--nbest", type=click.IntRange(min=1), default=1, help="The most pronunciations for a word."
)
@click.option("--lexicon", type=options.PATH, help="Pronunciations.  [default: the model's]")
@words
@options.encoding
def command(model_file: Path, text: tuple[str, ...], **flags: Any) -> None:
    """Print each spoken word of TEXT, a tab, and its phones.

    Numerals are written out, and words that the lexicon lacks are guessed. The lines are a lexicon,
    which can be corrected and given to --extra-lexicon.
    """
    from hsmm_fst.api.pronouncing import pronounce

    for word, phones in pronounce(model_file, " ".join(text), **flags):
        click.echo(f"{word}\t{' '.join(phones)}")
