"""What run.sh calls once the corpora are there."""

import logging
from pathlib import Path
from typing import Any

import click

from hsmm_fst.base.errors import require
from hsmm_fst.base.locks import lock_folder
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.cli import options
from hsmm_fst.cli.main import main, show_messages
from hsmm_fst.formats.toml import read_toml
from hsmm_fst.training.config import read_config

from .claims import judge
from .experiments import EXPERIMENTS
from .plan import Plan
from .report import write_report
from .runs import Runs
from .tables import claims_table
from .task import read_task


@click.command()
@click.argument("work", type=options.PATH)
@click.option("--dependent", type=options.PATH)
@click.option("--independent", type=options.PATH)
@click.option("--config", type=options.PATH, required=True)
@click.option("--plan", type=options.PATH)
@options.reading
@options.jobs
def command(work: Path, **flags: Any) -> None:
    show_messages()
    config = read_config(flags["config"], flags["encoding"])
    require(
        config.durations.family != "geometric" and config.durations.joint,
        f"{flags['config']}: must describe the full HSMM; the recipe derives the other systems",
    )
    plan = read_toml(Plan, flags["plan"], flags["encoding"]) if flags["plan"] else Plan()
    chosen = {key: EXPERIMENTS[key] for key in plan.experiments if flags[EXPERIMENTS[key].corpus]}
    require(chosen, "the plan's experiments need the other corpus: --dependent or --independent")
    with lock_folder(work), local_workers(flags["jobs"]) as workers:
        runs = {}
        for name in dict.fromkeys(experiment.corpus for experiment in chosen.values()):
            folder = work / "runs" / name
            task = read_task(flags[name], options.read_options(flags), config, folder, workers)
            runs[name] = Runs(task, config, folder, workers)
        results = {key: each.run(runs[each.corpus], plan) for key, each in chosen.items()}
        claims, tasks = judge(results), {name: each.task for name, each in runs.items()}
        page = write_report(work / "report", results, claims, tasks, config, plan)
    click.echo(claims_table(claims).markdown())
    logging.getLogger("hsmm_fst").info("wrote %s", page)


main(command=command)
