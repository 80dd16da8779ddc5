"""The report's tables. Cells are plain text, and are escaped only where they are written."""

import os
import platform
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .claims import Claim
from .comparisons import gain
from .experiments import Experiment, Results
from .systems import HMM, HSMM
from .task import Task, tokens

_LIBRARIES = ("hsmm-fst", "numpy", "scipy", "numba", "pynini", "matplotlib")


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    prose: bool = False  # cells wrap, and start at the left

    def html(self) -> str:
        def line(tag: str, cells: Iterable[object]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>\n"

        head, body = line("th", self.header), "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        return f'<div class="{"prose" if self.prose else "figures"}">{table}</div>\n'

    def markdown(self) -> str:
        """Only for tables that hold no text of the user's."""
        rows = self.header, ["---"] * len(self.header), *self.rows
        return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def claims_table(claims: Sequence[Claim]) -> Table:
    return Table(["Section", "The paper", "Measured", "Verdict"], claims, prose=True)


def results_table(experiment: Experiment, results: Results) -> Table:
    rows = []
    for x, systems in results.items():
        for name, outcome in systems.items():
            row: dict[str, object] = {experiment.setting: f"{x:g}"} if experiment.setting else {}
            row |= {"System": name, "Outputs": outcome.distributions}
            row |= {"Gaussians": outcome.gaussians, "Durations": outcome.durations}
            if not experiment.setting:
                row["Weights"] = ", ".join(f"{value:g}" for value in astuple(outcome.weights))
            if outcome.dev:
                row["Dev, %"] = f"{outcome.dev.rate:.1f}"
            test = outcome.test
            row["Test, %"] = "{:.1f} ({:.1f}–{:.1f})".format(test.rate, *test.interval)
            found = None if name == HMM else gain(test, systems[HMM].test)
            row |= {
                "Gain over HMM": found.amount() if found else "",
                "p": found.p() if found else "",
            }
            if HSMM in systems and not experiment.setting:
                row["p against HSMM"] = "" if name == HSMM else gain(test, systems[HSMM].test).p()
            rows.append(row)
    return Table([*rows[0]], [[*row.values()] for row in rows])


def csv_rows(experiment: Experiment, results: Results, task: Task, folder: Path) -> list[list[Any]]:
    """Every figure of a plot, unrounded. `text` leads from `folder` to the recognised phones."""
    rows, formula = [], task.name.lstrip().startswith(tuple("=+-@"))
    corpus = "'" * formula + task.name  # so that a spreadsheet takes it for text
    for x, systems in results.items():
        for name, outcome in systems.items():
            summary, found = outcome.test.summary, gain(outcome.test, systems[HMM].test)
            row: dict[str, object] = {"corpus": corpus, "system": name}
            row |= {"setting": experiment.setting, "value": x} if experiment.setting else {}
            row |= {
                "test_error": summary["error_rate"],
                "test_low": summary["interval"][0],
                "test_high": summary["interval"][1],
                "dev_error": outcome.dev.rate if outcome.dev else None,
                "gain_over_hmm": found.reduction,
                "gain_low": found.low,
                "gain_high": found.high,
                "p_value": found.p_value,
                "phones": summary["words"],
                **{kind: summary[kind] for kind in ("substitutions", "deletions", "insertions")},
                "output_distributions": outcome.distributions,
                "gaussians": outcome.gaussians,
                "duration_distributions": outcome.durations,
                **asdict(outcome.weights),
                "max_active": outcome.tokens,
                "text": os.path.relpath(outcome.text, folder),
            }
            rows.append(row)
    return [[*rows[0]], *([*row.values()] for row in rows)]


def corpora_table(tasks: Iterable[Task]) -> Table:
    header = ["Corpus", "Part", "Speakers", "Utterances", "Left out", "Minutes", "Phones"]
    rows = [
        [
            task.name,
            part,
            len({each.speaker for each in speech.values()}),
            len(speech),
            len(task.skipped[part]),
            f"{task.minutes(part):.1f}",
            len(tokens(speech)),
            "forced alignment" if task.aligned else "transcripts",
        ]
        for task in tasks
        for part, speech in task.parts.items()
    ]
    return Table([*header, "Reference"], rows)


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, tuple):
            yield prefix + key, ", ".join(map(str, value))
        elif value is not None:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)


def settings_table(settings: Mapping[str, Any]) -> Table:
    return Table(["Setting", "Value"], [*_flattened(settings)], prose=True)


def versions_table() -> Table:
    rows = [(name, version(name)) for name in _LIBRARIES]
    with suppress(OSError, subprocess.CalledProcessError):  # this may be no checkout
        command = "git", "describe", "--always", "--dirty"
        found = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, check=True)
        rows.insert(1, ("commit", found.stdout.decode().strip()))
    rows += [("Python", platform.python_version())]
    rows += [("system", f"{platform.system()} {platform.machine()}")]
    return Table(["Software", "Version"], rows, prose=True)
