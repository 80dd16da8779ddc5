"""hsmm-fst voice"""

import logging
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.searching import source


@click.group("voice")
def command() -> None:
    """Train, adapt or export a voice."""


@command.command()
@click.argument("data", type=options.PATH)
@options.out("VOICE", "The file to write.")
@click.option("--lexicon", type=options.PATH, help="A word and its phones on each line.")
@click.option("--graphemes", is_flag=True, help="Use no lexicon: spell words as their letters.")
@options.words
@click.option("--labels", type=options.PATH, metavar="DIR", help="HTS full contexts, as <id>.lab.")
@click.option("--questions", type=options.PATH, metavar="HED", help="Questions about --labels.")
@click.option(
    "--covariance",
    type=click.Choice(["tied", "untied", "tied-after"]),
    help="One covariance for each stream, one for each leaf, or tied late.  [default: tied]",
)
@click.option("--mdl-weight", type=float, help="Larger: a smaller voice.  [default: 1]")
@click.option("--postfilter", type=float, help="From 0 to 2. Larger: crisper.  [default: 1]")
@click.option(
    "--prosody",
    type=click.Choice(["fixed", "joint"]),
    help="Phrasing and accents by rule, or learnt together with the voice.  [default: fixed]",
)
@click.option("--sample-rate", type=int, help="In Hz.  [default: the recordings', at most 48000]")
@click.option(
    "--f0-range", type=(float, float), metavar="LOW HIGH", help="In Hz.  [default: the speaker's]"
)
@click.option("--average", is_flag=True, help="Train on many speakers, for `voice adapt`.")
@click.option("--licence", type=options.PATH, help="A notice for the voice to carry.")
@click.option(
    "--work", type=options.PATH, help="Folder for features and checkpoints.  [default: VOICE.work]"
)
@options.reading
@options.jobs
@options.scheduler
def train(data: Path, out: Path, **flags: Any) -> None:
    """Build a voice from one speaker's recordings and their transcripts.

    Say how words are pronounced: --language en, --lexicon, --graphemes, or --labels with
    --questions. If training is stopped, the same command goes on from its last finished step.
    """
    from hsmm_fst.api.voices import train_voice_to_file

    train_voice_to_file(data, out, options.read_options(flags), flags)
    logging.getLogger(__name__).info("wrote %s", out)


@command.command()
@click.argument("voice", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.out("VOICE", "The file to write.")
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
@options.out("HTSVOICE", "The new file.")
def export(voice: Path, out: Path) -> None:
    """Write VOICE as an .htsvoice, for hts_engine and other HTS players."""
    from hsmm_fst.api.speech import Voice
    from hsmm_fst.synthesis.files import read_voice

    Voice(read_voice(voice)).export(out)
