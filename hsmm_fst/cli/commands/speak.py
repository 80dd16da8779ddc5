"""hsmm-fst speak"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options

_PATH = options.PATH
_OUTPUT = options.OUTPUT


@click.command("speak")
@click.argument("voice", type=_PATH)
@click.argument("words", metavar="[TEXT]", required=False)
@click.option("--file", type=_PATH, metavar="FILE", help="Read this plain text aloud.")
@click.option("--text", type=_PATH, metavar="FILE", help="A Kaldi text file: an id on each line.")
@click.option("--labels", type=_PATH, metavar="DIR", help="HTS label files, or one such file.")
@click.option("--lines", is_flag=True, help="Stay, and speak each line of standard input at once.")
@options.out("WAV|DIR", "An audio file, or - for standard output. For many files, a folder.")
@click.option(
    "--times", type=_OUTPUT, metavar="FILE|DIR", help="Write words and phones as TextGrid."
)
@click.option("--write-labels", type=_OUTPUT, metavar="FILE|DIR", help="Write timed HTS labels.")
@click.option("--speed", default=1.0, show_default=True, help="From 0.2 to 5 times as fast.")
@click.option("--pitch", default=0.0, show_default=True, help="Semitones up, or down if negative.")
@click.option("--seed", default=0, show_default=True, help="Of the noise in the excitation.")
@click.option("--timed", is_flag=True, help="Keep the times in the labels.")
@click.option("--no-gv", is_flag=True, help="No global variance or postfilter: muffled.")
@click.option("--extra-lexicon", type=_PATH, metavar="FILE", help="Words to say differently.")
@options.encoding
@options.jobs
def command(
    voice: Path,
    words: str | None,
    file: Path | None,
    text: Path | None,
    labels: Path | None,
    out: Path,
    **flags: Any,
) -> None:
    """Speak TEXT, or standard input if TEXT is -. The text may be SSML.

    VOICE is a voice file, an .htsvoice, or `english`.
    """
    sources = "-" if flags["lines"] and words in (None, "-") else words, file, text, labels
    if sum(source is not None for source in sources) != 1 or (flags["lines"] and sources[0] != "-"):
        raise click.UsageError("give one of TEXT (in quotes), --file, --text, --labels and --lines")
    if flags["timed"] and labels is None:
        raise click.UsageError("--timed needs --labels")
    many = text is not None or (labels is not None and labels.is_dir())
    if many and out == Path("-"):
        raise click.UsageError("--text and --labels DIR write many files; give --out a folder")

    from hsmm_fst.api.speech import open_reader
    from hsmm_fst.formats.hts_labels import find_labels
    from hsmm_fst.formats.text import read_text
    from hsmm_fst.formats.transcripts import read_transcripts
    from hsmm_fst.synthesis.generation import Delivery
    from hsmm_fst.synthesis.output import Targets

    delivery = Delivery(
        flags["speed"],
        flags["pitch"],
        flags["seed"],
        flags["timed"],
        not flags["no_gv"],
        flags["lines"],
    )
    encoding = flags["encoding"]
    reader = open_reader(voice, delivery, encoding, flags["extra_lexicon"])
    targets = Targets(None if out == Path("-") else out, flags["times"], flags["write_labels"])
    if flags["lines"]:
        reader.speak_lines(targets)
    elif text is not None:
        lines = {key: " ".join(line) for key, line in read_transcripts(text, encoding).items()}
        reader.speak_all(lines, targets, flags["jobs"])
    elif labels is not None and many:
        reader.speak_all(find_labels(labels), targets, flags["jobs"])
    elif words == "-" or file is not None:
        reader.speak(read_text(file or "/dev/stdin", encoding), targets)
    else:
        reader.speak(labels or words or "", targets)
