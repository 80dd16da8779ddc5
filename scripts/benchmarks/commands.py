"""The commands prepare, run and report."""

from importlib.util import find_spec
from pathlib import Path

import click

from hsmm_fst import InputError
from hsmm_fst.base.errors import require, suggest
from hsmm_fst.base.parallel import available_cores
from hsmm_fst.cli import options
from hsmm_fst.formats.toml import read_toml
from hsmm_fst.training.config import read_config

from .kaldi import find_kaldi
from .ours import Ours
from .parts import TIMED, UNTIMED, Bench, run_part
from .plot import draw
from .report import markdown, read_results
from .task import Settings, Task

_PATH = click.Path(path_type=Path, resolve_path=True)
_COUNT = click.IntRange(min=1)
_work_folders = click.argument("folders", metavar="WORK...", type=_PATH, nargs=-1, required=True)


def _require_peers() -> None:
    for module in "kaldi_decoder", "kaldifst", "pysptk":
        require(find_spec(module), f"the benchmark needs {module}; pip install -e '.[test]'")


def _prepared(work: Path) -> Ours:
    if not (work / "task.json").exists() or not (ours := Ours(Task.load(work))).ready:
        raise InputError("is not prepared; run `benchmark.py prepare` to its end first", work)
    return ours


@click.command()
@click.argument("corpus", type=_PATH)
@click.argument("work", type=_PATH)
@click.option("--settings", type=_PATH, metavar="TOML", help="Beams, and Kaldi's sizes.")
@click.option("--config", type=_PATH, metavar="TOML", help="Trains our triphone HSMM and HMM.")
@click.option("--redo", is_flag=True, help="Make our models again, after a change to the code.")
@click.option("--kaldi-only", is_flag=True, help="Leave our side as it is.")
@options.jobs
def prepare(
    corpus: Path,
    work: Path,
    settings: Path | None,
    config: Path | None,
    redo: bool,
    kaldi_only: bool,
    jobs: int | None,
) -> None:
    """Do the untimed work for one corpus, or what is left of it.

    CORPUS holds train/, dev/, test/, lexicon.txt and lm.arpa. Set KALDI_ROOT to include Kaldi.
    """
    task = Task(work, corpus, read_toml(Settings, settings) if settings else Settings(), config)
    task.check()
    if config:
        read_config(config)
    kaldi, ours = find_kaldi(task), Ours(task, fresh=False, jobs=jobs or available_cores())
    require(kaldi or not kaldi_only, "--kaldi-only needs KALDI_ROOT to name a Kaldi")
    _require_peers()
    if kaldi:
        kaldi.prepare()
    if not kaldi_only:
        task.save()
        ours.prepare(redo)
        for name in UNTIMED:
            run_part(Bench(ours, kaldi), name)


@click.command()
@_work_folders
@click.option("--parts", metavar="A,B", help=f"Some of {', '.join(TIMED)}.  [default: all]")
@click.option("--repeats", type=_COUNT, default=Bench.repeats, show_default=True, help="Rounds.")
@click.option(
    "--training-repeats",
    type=_COUNT,
    default=Bench.training_repeats,
    show_default=True,
    help="Rounds of the parts that train.",
)
def run(folders: tuple[Path, ...], parts: str | None, repeats: int, training_repeats: int) -> None:
    """Time us and the peers in turn. Each part's result is saved as it ends."""
    names, benches = parts.split(",") if parts else list(TIMED), []
    for name in names:
        require(name in TIMED, f"no part {name!r}; {suggest(name, TIMED)}")
    _require_peers()
    for ours in map(_prepared, folders):
        kaldi = find_kaldi(ours.task)
        if kaldi and not kaldi.ready:
            raise InputError("Kaldi is not prepared; run `prepare` with KALDI_ROOT", ours.task.work)
        benches.append(Bench(ours, kaldi, repeats, training_repeats))
    for name in names:
        for bench in benches:
            run_part(bench, name)
    click.echo(markdown({work.name: read_results(work) for work in folders}))


@click.command()
@_work_folders
@click.option("--plot", type=_PATH, metavar="FILE", help="Draw error rate against decoding time.")
def report(folders: tuple[Path, ...], plot: Path | None) -> None:
    """Print the saved results as Markdown."""
    corpora = {work.name: read_results(work) for work in folders}
    for work in folders:
        require(corpora[work.name], f"{work}: holds no results; use `prepare` and `run` first")
    click.echo(markdown(corpora))
    if plot:
        draw(corpora, plot)
