"""What run.sh calls once the corpora are there."""

import fcntl
import logging
import sys
from pathlib import Path
from typing import Any

import click

from hsmm_fst import InputError, read_config

from .claims import judge
from .experiments import EXPERIMENTS
from .plan import Plan, read_plan
from .report import write_report
from .runs import Runs
from .store import log
from .tables import claims_table
from .task import read_task

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("work", type=_PATH)
@click.option("--dependent", type=_PATH)
@click.option("--independent", type=_PATH)
@click.option("--config", type=_PATH, required=True)
@click.option("--plan", type=_PATH)
@click.option("--encoding")
@click.option("--channel", type=click.IntRange(min=1))
@click.option("--allow-commands", is_flag=True)
@click.option("--jobs", type=click.IntRange(min=1))
def command(work: Path, **flags: Any) -> None:
    logging.getLogger("hsmm_fst").addHandler(logging.StreamHandler())
    logging.getLogger("hsmm_fst").setLevel(logging.INFO)
    try:
        work.mkdir(parents=True, exist_ok=True)
        with (work / ".lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            run(work, flags)
    except BlockingIOError:
        sys.exit(f"error: {work}: another run is writing here; wait, or give another --work")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


def run(work: Path, flags: dict[str, Any]) -> None:
    reading = {name: flags[name] for name in ("encoding", "channel", "allow_commands")}
    config = read_config(flags["config"], encoding=flags["encoding"])
    if config["durations"]["family"] == "geometric" or not config["durations"]["joint"]:
        cause = "must describe the full HSMM; the recipe derives the other systems"
        raise InputError(cause, flags["config"])
    plan = read_plan(flags["plan"], flags["encoding"]) if flags["plan"] else Plan()
    chosen = {key: EXPERIMENTS[key] for key in plan.experiments if flags[EXPERIMENTS[key].corpus]}
    if not chosen:
        raise InputError(
            "the plan's experiments need the other corpus: --dependent or --independent"
        )
    runs = {}
    for name in dict.fromkeys(experiment.corpus for experiment in chosen.values()):
        folder = work / "runs" / name
        task = read_task(flags[name], reading, config, folder, flags["jobs"])
        runs[name] = Runs(task, config, folder, flags["jobs"])
    results = {key: each.run(runs[each.corpus], plan) for key, each in chosen.items()}
    claims, tasks = judge(results), {name: each.task for name, each in runs.items()}
    page = write_report(work / "report", results, claims, tasks, config, plan)
    click.echo(claims_table(claims).markdown())
    log.info("wrote %s", page)


command()
