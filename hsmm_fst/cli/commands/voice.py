"""hsmm-fst voice"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.searching import source
from hsmm_fst.cli.voice_training import train


@click.group("voice")
def command() -> None:
    """Train, adapt or export a voice."""


command.add_command(train)


@command.command()
@click.argument("voice", type=options.PATH)
@click.argument("data", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="VOICE", help="The file to write.")
@click.option(
    "--via", type=options.PATH, metavar="VOICE", help="An average voice of DATA's language."
)
@click.option(
    "--recognise",
    type=(options.PATH, options.PATH),
    metavar="MODEL GRAPH",
    help="Use no transcripts: recognise DATA with these.",
)
@click.option(
    "--f0-range", type=(float, float), metavar="LOW HIGH", help="In Hz.  [default: the speaker's]"
)
@click.option("--classes", type=int, help="The most transforms of a stream.  [default: 16]")
@options.reading
@options.jobs
def adapt(voice: Path, data: Path, out: Path, **flags: Any) -> None:
    """Make VOICE sound like the one speaker of DATA, who must have agreed to it.

    VOICE is best one from `voice train --average`. If DATA is in another language, give --via.
    """
    from hsmm_fst.api.voice_adaptation import adapted_voice

    given = flags["via"], flags["recognise"], flags["f0_range"], flags["classes"]
    adapted_voice(voice, source(data, flags), *given, out).save(out)


@command.command()
@click.argument("voice", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="HTSVOICE", help="The new file.")
def export(voice: Path, out: Path) -> None:
    """Write VOICE as an .htsvoice, for hts_engine and other HTS players."""
    from hsmm_fst.api.speech import Voice
    from hsmm_fst.synthesis.files import read_voice

    Voice(read_voice(voice)).export(out)
