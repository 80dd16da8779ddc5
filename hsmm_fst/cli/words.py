"""The options that say how text is read."""

import click

from hsmm_fst.cli import options

words = options.together(
    click.option(
        "--extra-lexicon", type=options.PATH, help="Words that add to the lexicon, and win over it."
    ),
    click.option(
        "--language",
        metavar="CODE",
        help="Read numerals in this language, e.g. en. Training stores it in the model.",
    ),
)
