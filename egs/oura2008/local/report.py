"""One page that needs no other file, and each experiment's picture and CSV file beside it."""

import base64
import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path

from . import tables
from .claims import RULES, Claim
from .experiments import EXPERIMENTS, Results
from .plan import Name, Plan
from .plots import plot
from .store import write
from .systems import Config
from .task import Task

_TITLE = "Oura et al. (2008), reproduced with hsmm-fst"
_HEAD = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{_TITLE}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: white;
  max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }}
h2 {{ margin-top: 2.5rem }}
a {{ color: #0b62a4 }}
nav a {{ margin-right: 1rem; display: inline-block }}
img {{ width: 100% }}
div {{ overflow-x: auto; margin: 1rem 0 }}
table {{ border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }}
th, td {{ padding: 0.25rem 0.6rem; border-bottom: 1px solid #ddd; vertical-align: top }}
th {{ border-bottom-color: #666; vertical-align: bottom }}
.prose :is(th, td) {{ text-align: left }}
.figures :is(th, td) {{ text-align: right }}
.figures td {{ white-space: nowrap }}
</style>
<h1>{_TITLE}</h1>
<p>Phone recognition with hidden semi-Markov models, after section 3 of “A fully consistent hidden
semi-Markov model-based speech recognition system”. The paper plots accuracy, which is 100% less the
error rate. Bars and brackets are 95% bootstrap intervals over test utterances. Gains are paired by
utterance, and p is from an exact permutation test, not corrected for the number of tests. Neither
covers how much a new training or other speakers would change. “Weights” are the language-model
weight, the duration weight and the insertion penalty.</p>
"""


def _embedded(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _experiment(folder: Path, key: Name, results: Results, task: Task) -> Iterator[str]:
    experiment, picture, drawing, table = (
        EXPERIMENTS[key],
        io.BytesIO(),
        io.BytesIO(),
        io.StringIO(),
    )
    figure = plot(experiment, results)
    figure.savefig(picture, format="png", dpi=figure.dpi)
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    writer = csv.writer(table, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(tables.csv_rows(experiment, results, task, folder))
    write(folder / f"{key}.png", picture.getvalue())
    write(folder / f"{key}.csv", table.getvalue())
    yield f'<h2 id="{key}">{escape(experiment.title)}</h2>\n'
    yield f"<p>Corpus: <bdi>{escape(task.name)}</bdi>. {escape(experiment.method)}</p>\n"
    source = _embedded("image/svg+xml", drawing.getvalue())
    yield f'<img alt="A plot of the table below" src="{source}">\n'
    yield tables.results_table(experiment, results).html()
    link = _embedded("text/csv", table.getvalue().encode())
    yield f'<p><a download="{key}.csv" href="{link}">{key}.csv</a></p>\n'


def write_report(
    folder: Path,
    results: Mapping[Name, Results],
    claims: Sequence[Claim],
    tasks: Mapping[str, Task],
    config: Config,
    plan: Plan,
) -> Path:
    links = (f'<a href="#{key}">{escape(EXPERIMENTS[key].title)}</a>' for key in results)
    parts = [_HEAD, f"<nav>{' '.join(links)}</nav>\n"]
    if claims:
        parts += ["<h2>The paper's claims</h2>\n", tables.claims_table(claims).html()]
        parts += [f"<p>{escape(RULES)}</p>\n"]
    for key, found in results.items():
        parts += _experiment(folder, key, found, tasks[EXPERIMENTS[key].corpus])
    for title, table in {
        "Corpora": tables.corpora_table(tasks.values()),
        "Settings": tables.settings_table(config | {"plan": asdict(plan)}),
        "Versions": tables.versions_table(),
    }.items():
        parts += [f"<h2>{title}</h2>\n", table.html()]
    write(folder / "index.html", "".join(parts) + "</html>\n")
    for key in EXPERIMENTS.keys() - results.keys():  # left by another plan
        for suffix in ("png", "csv"):
            (folder / f"{key}.{suffix}").unlink(missing_ok=True)
    return folder / "index.html"
