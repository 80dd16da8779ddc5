"""hsmm-fst pronounce"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


@click.command("pronounce")
@click.argument("first", metavar="[MODEL]")
@click.argument("rest", metavar="TEXT...", nargs=-1)
@click.option("--voice", type=options.PATH, help="Show what this voice says, in place of MODEL.")
@click.option(
    "--nbest", type=click.IntRange(min=1), default=1, help="The most pronunciations for a word."
)
@click.option("--lexicon", type=options.PATH, help="Pronunciations.  [default: the model's]")
@options.words
@options.encoding
def command(first: str, rest: tuple[str, ...], voice: Path | None, **flags: Any) -> None:
    """Print each spoken word of TEXT, a tab, and its phones.

    Numerals are written out, and words that the lexicon lacks are guessed. The lines are a lexicon,
    which can be corrected and given to --extra-lexicon.
    """
    from hsmm_fst.api.pronouncing import pronounce, pronounce_with_voice

    if voice is None:
        if not rest:
            raise click.UsageError("Missing argument 'TEXT...'.")
        said = pronounce(Path(first), " ".join(rest), **flags)
    elif flags["nbest"] > 1 or flags["lexicon"] or flags["language"]:
        raise click.UsageError("--nbest, --lexicon and --language are for a model, not for --voice")
    else:
        text = " ".join([first, *rest])
        said = pronounce_with_voice(voice, text, flags["extra_lexicon"], flags["encoding"])
    for word, phones in said:
        click.echo(f"{word}\t{' '.join(phones)}")
