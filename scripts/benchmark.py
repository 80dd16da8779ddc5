#!/usr/bin/env python3
"""Time hsmm-fst beside Kaldi, pocketsphinx, MFA and hts_engine. See docs/performance.md."""

import logging
import sys

import click
from benchmarks import corpus_size
from benchmarks.commands import COMMANDS

from hsmm_fst import InputError


@click.command(context_settings={"ignore_unknown_options": True}, add_help_option=False)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def _corpus_size(arguments: tuple[str, ...]) -> None:
    """Measure training as the corpus grows."""
    corpus_size.main(list(arguments))


def main(arguments: list[str]) -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("benchmarks").setLevel(logging.INFO)
    group = click.Group(commands=COMMANDS, help=__doc__)
    group.add_command(_corpus_size, "corpus-size")
    try:
        group.main(arguments or ["--help"], "benchmark.py", standalone_mode=False)
    except click.ClickException as error:
        sys.exit(f"error: {error.format_message()}")
    except click.Abort:
        sys.exit("error: interrupted")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
