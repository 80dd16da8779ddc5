"""hsmm-fst voice"""

from pathlib import Path

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.voice_training import train


@click.group("voice")
def command() -> None:
    """Train a voice, or export one."""


command.add_command(train)


@command.command()
@click.argument("voice", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="HTSVOICE", help="The new file.")
def export(voice: Path, out: Path) -> None:
    """Write VOICE as an .htsvoice, for hts_engine and other HTS players."""
    from hsmm_fst.api.speech import Voice
    from hsmm_fst.synthesis.files import read_voice

    Voice(read_voice(voice)).export(out)
