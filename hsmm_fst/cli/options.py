"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

if TYPE_CHECKING:
    from hsmm_fst.corpus.utterance import ReadOptions

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = click.Path(path_type=Path)  # the readers report a missing file in their own words
OUTPUT = click.Path(path_type=Path)  # for what a command writes besides --out


def together(*decorators: Decorator) -> Decorator:
    """One decorator that applies several, keeping their order in the help."""

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def out(metavar: str, description: str | None = None) -> Decorator:
    return click.option("--out", type=PATH, required=True, metavar=metavar, help=description)


jobs = click.option(
    "--jobs", "-j", type=click.IntRange(min=1), help="Cores to use.  [default: all]"
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead of local cores."
)
subtitles = click.option(
    "--subtitles",
    type=click.Choice(["srt", "vtt"]),
    multiple=True,
    help="Also write these for each recording. May be repeated.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
config = click.option(
    "--config", type=PATH, metavar="TOML", help="Settings (docs/training.md). Flags override them."
)
encoding = click.option(
    "--encoding", metavar="NAME", help="Code page of text files that are not Unicode, e.g. cp1251."
)
words = together(
    click.option(
        "--extra-lexicon", type=PATH, help="Words that add to the lexicon, and win over it."
    ),
    click.option(
        "--language",
        metavar="CODE",
        help="Read numerals in this language, e.g. en. Training stores it in the model.",
    ),
)
reading = together(
    encoding,
    click.option(
        "--channel",
        type=click.IntRange(min=1),
        help="Use this audio channel, counting from 1.  [default: mix all]",
    ),
    click.option(
        "--track",
        metavar="N|NAME",
        help="Use this sound track of a film: its number from 1, its language (eng) or its title."
        "  [default: the film's own]",
    ),
    click.option(
        "--tier",
        "tiers",
        multiple=True,
        metavar="NAME",
        help="A tier of the TextGrids or ELAN files that holds speech. May be repeated.",
    ),
    click.option(
        "--allow-commands", is_flag=True, help="Run wav.scp entries that end in '|' in a shell."
    ),
)


def read_options(flags: dict[str, Any]) -> "ReadOptions":
    """`flags` holds the values of `reading`."""
    from hsmm_fst.corpus.utterance import ReadOptions

    names = "encoding", "allow_commands", "channel", "tiers", "track"
    return ReadOptions(**{name: flags[name] for name in names})


def configured(name: str) -> Any:
    """A flag of the running command or, if it was not given, its setting under [decoding]."""
    context = click.get_current_context()
    flags, given = context.params, context.get_parameter_source(name) != ParameterSource.DEFAULT
    if flags["config"] is None:
        return flags[name]
    from hsmm_fst.training.config import read_config

    settings = read_config(flags["config"], flags.get("encoding")).decoding
    return flags[name] if given else getattr(settings, name)
