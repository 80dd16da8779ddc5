"""hsmm-fst plot"""

from pathlib import Path

import click

from hsmm_fst.cli import options

_out = options.out("PICTURE", "A PNG, SVG or PDF file.")
_SECONDS = click.FloatRange(min=0)


@click.group("plot")
def command() -> None:
    """Draw an alignment, a phone's durations, or a voice's speech."""


@command.command()
@click.argument("audio", type=options.PATH)
@click.argument("textgrid", type=options.PATH)
@_out
@click.option("--start", type=_SECONDS, help="Seconds.  [default: just before the first word]")
@click.option("--end", type=_SECONDS, help="Seconds.  [default: up to 10 s later]")
@options.encoding
def alignment(
    audio: Path,
    textgrid: Path,
    out: Path,
    start: float | None,
    end: float | None,
    encoding: str | None,
) -> None:
    """Draw a spectrogram above the tiers of a TextGrid."""
    from hsmm_fst.api.pictures import draw_alignment

    draw_alignment(audio, textgrid, out, start, end, encoding)


@command.command()
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("phone")
@_out
@click.option("--ctm", type=options.PATH, help="phones.ctm, for a histogram of the whole phone.")
def durations(model_file: Path, phone: str, out: Path, ctm: Path | None) -> None:
    """Draw a phone's durations against the fitted and the geometric curve."""
    from hsmm_fst.api.pictures import draw_durations

    draw_durations(model_file, phone, out, ctm)


@command.command()
@click.argument("voice", type=options.PATH)
@click.argument("words", metavar="[TEXT]", required=False)
@click.option("--labels", type=options.PATH, metavar="FILE", help="HTS labels instead of TEXT.")
@_out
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
