"""The commands. Each saves its results in its folder WORK, where `report` finds them."""

import shutil
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import click

from hsmm_fst.base.errors import require, suggest
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.formats.hts_labels import find_labels
from hsmm_fst.formats.toml import read_toml

from . import alignment, ctc, encoder, first_run, lines, synthesis, tenfold, vocabulary
from .kaldi import find_kaldi
from .ours import Ours
from .plot import draw
from .recognition import PARTS, Bench
from .report import markdown
from .results import read_results, record
from .samples import write_sample
from .task import Settings, Task

_PATH = click.Path(path_type=Path, resolve_path=True)
_INPUT = click.Path(exists=True, path_type=Path, resolve_path=True)
_COUNT, _MINUTES = click.IntRange(min=1), click.FloatRange(min=0, min_open=True)
_work = click.argument("work", type=_PATH)
_repeats = click.option("--repeats", type=_COUNT, default=3, help="Rounds.")
_prepare = click.option("--prepare", is_flag=True, help="Do only the work that is not timed.")
_command = partial(click.command, context_settings={"show_default": True})


def _require_pocketsphinx() -> None:
    require(find_spec("pocketsphinx"), "this part needs its peer: pip install pocketsphinx")


@_command("recognition")
@click.argument("corpus", type=_PATH)
@_work
@click.option("--settings", type=_PATH, metavar="TOML", help="Beams, and Kaldi's sizes.")
@click.option("--parts", metavar="A,B", default=",".join(PARTS), help="Each is saved as it ends.")
@click.option("--redo", is_flag=True, help="Make our models again, after a change to the code.")
@_prepare
@_repeats
def _recognition(
    corpus: Path,
    work: Path,
    settings: Path | None,
    parts: str,
    redo: bool,
    prepare: bool,
    repeats: int,
) -> None:
    """Train and decode, beside the Kaldi that KALDI_ROOT names.

    CORPUS holds train/, dev/, test/, lexicon.txt and lm.arpa.
    """
    for name in parts.split(","):
        require(name in PARTS, f"no part {name!r}; {suggest(name, PARTS)}")
    task = Task(work, corpus, read_toml(Settings, settings) if settings else Settings())
    bench = Bench(Ours(task), find_kaldi(task), repeats)
    bench.ours.claim(redo)
    if prepare:
        bench.prepare()
    for name in [] if prepare else parts.split(","):
        record(work, name, task.title, partial(PARTS[name], bench))


@_command("vocabulary")
@click.argument("model", type=_INPUT)
@click.argument("graph", type=_INPUT)
@click.argument("data", type=_INPUT)
@_work
@click.option("--minutes", type=_MINUTES, default=12.0, help="Of DATA, speaker by speaker.")
@_repeats
def _vocabulary(
    model: Path, graph: Path, data: Path, work: Path, minutes: float, repeats: int
) -> None:
    """Recognise English, beside pocketsphinx."""
    _require_pocketsphinx()
    seconds = write_sample(read_corpus(data).transcribed().utterances, minutes, work / "data")
    compare = partial(vocabulary.compare, model, graph, work, repeats)
    record(work, "vocabulary", f"{seconds / 60:.0f} minutes", compare)


@_command("ctc")
@click.argument("data", type=_INPUT)
@_work
@click.option("--split", type=click.Choice(["dev", "test"]), default="test", help="To report.")
@_repeats
def _ctc(data: Path, work: Path, split: str, repeats: int) -> None:
    """Decode CTC scores, beside the pyctcdecode and flashlight of the Python that CTC_PEERS names.

    DATA is the data folder that egs/ctc/run.sh makes.
    """
    record(work, "ctc", split, partial(ctc.Comparison(data, work, split).compare, repeats))


@_command("alignment")
@click.argument("data", type=_INPUT)
@_work
@click.option("--minutes", type=_MINUTES, help="Of DATA, speaker by speaker.  [default: all]")
@_prepare
@_repeats
def _alignment(data: Path, work: Path, minutes: float | None, prepare: bool, repeats: int) -> None:
    """Align English, beside pocketsphinx and the program that MFA names."""
    _require_pocketsphinx()
    seconds, mfa = alignment.prepare(data, work, minutes)
    if not prepare:
        compare = partial(alignment.compare, work, mfa, repeats)
        record(work, "alignment", f"{seconds / 60:.0f} minutes", compare)


@_command("synthesis")
@click.argument("htsvoice", type=_INPUT)
@click.argument("labels", type=_INPUT)
@_work
@click.option("--sentences", type=_COUNT, default=132, help="The last so many files of LABELS.")
@_repeats
def _synthesis(htsvoice: Path, labels: Path, work: Path, sentences: int, repeats: int) -> None:
    """Speak label files, beside hts_engine."""
    require(shutil.which("hts_engine"), "this part needs hts_engine, which Debian calls htsengine")
    files = list(find_labels(labels).values())[-sentences:]
    compare = partial(synthesis.compare, htsvoice, files, work, repeats)
    record(work, "synthesis", f"{len(files)} sentences", compare)


@_command("lines")
@_work
@_repeats
def _lines(work: Path, repeats: int) -> None:
    """Time the first samples of `speak --lines`, beside a fresh call and espeak-ng."""
    record(work, "lines", "ten lines", partial(lines.compare, repeats))


@_command("tenfold")
@click.argument("english", type=_INPUT)
@click.argument("recogniser", metavar="MODEL GRAPH DATA", type=_INPUT, nargs=3)
@_work
@click.option("--minutes", type=_MINUTES, default=3.0, help="Of the shorter recordings.")
@_repeats
def _tenfold(
    english: Path, recogniser: tuple[Path, ...], work: Path, minutes: float, repeats: int
) -> None:
    """Align and speak the corpus ENGLISH, and decode DATA, once and ten times over."""
    compare = partial(tenfold.compare, english, recogniser, work, minutes, repeats)
    record(work, "tenfold", "ten times the input", compare)


@_command("first-run")
@_work
@_repeats
def _first_run(work: Path, repeats: int) -> None:
    """Align and speak one sentence with nothing compiled, and again."""
    record(work, "first-run", "one sentence", partial(first_run.compare, work, repeats))


@_command("encoder")
@click.argument("data", type=_INPUT)
@_work
@click.option("--encoder", "name", default="openai/whisper-base", help="A name or a folder.")
@click.option("--minutes", type=_MINUTES, default=60.0, help="Of the recording, made from DATA.")
@click.option("--align", is_flag=True, help="Also measure aligning it, features included.")
@_repeats
def _encoder(data: Path, work: Path, name: str, minutes: float, align: bool, repeats: int) -> None:
    """Compute a pretrained encoder's features for one long recording."""
    seconds = encoder.prepare(data, name, work, minutes)
    compare = partial(encoder.compare, work, seconds, align, repeats)
    record(work, "encoder", f"{name}, {seconds / 60:.0f} minutes", compare)


@_command("report")
@click.argument("folders", metavar="WORK...", type=_PATH, nargs=-1, required=True)
@click.option("--plot", type=_PATH, metavar="FILE", help="Draw error rate against decoding time.")
def _report(folders: tuple[Path, ...], plot: Path | None) -> None:
    """Print the saved results as Markdown."""
    results = read_results(folders)
    click.echo(markdown(results))
    if plot:
        draw(results, plot)


COMMANDS = (
    _recognition,
    _vocabulary,
    _ctc,
    _alignment,
    _synthesis,
    _tenfold,
    _first_run,
    _lines,
    _encoder,
    _report,
)
