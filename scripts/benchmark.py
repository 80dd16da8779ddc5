#!/usr/bin/env python3
"""Time hsmm-fst against Kaldi, kaldi-decoder and pysptk. See docs/performance.md."""

import logging
import sys
from importlib import import_module
from importlib.util import find_spec

import click
from benchmarks import commands

from hsmm_fst import InputError

# These modules read their own arguments.
_OTHERS = {
    "scale": "Measure large vocabularies and language models.",
    "corpus_size": "Measure training as the corpus grows.",
}


def _other(module: str) -> click.Command:
    return click.Command(
        module.replace("_", "-"),
        {"ignore_unknown_options": True},
        lambda arguments: import_module(f"benchmarks.{module}").main(list(arguments)),
        [click.Argument(["arguments"], nargs=-1, type=click.UNPROCESSED)],
        _OTHERS[module],
        add_help_option=False,
    )


def main(arguments: list[str]) -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("benchmarks").setLevel(logging.INFO)
    others = [_other(module) for module in _OTHERS if find_spec(f"benchmarks.{module}")]
    known = [commands.prepare, commands.run, commands.report, *others]
    try:
        group = click.Group(commands=known, help=__doc__)
        group.main(arguments or ["--help"], "benchmark.py", standalone_mode=False)
    except click.ClickException as error:
        sys.exit(f"error: {error.format_message()}")
    except click.Abort:
        sys.exit("error: interrupted")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
