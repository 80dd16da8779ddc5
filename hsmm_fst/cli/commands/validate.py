"""hsmm-fst validate"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hsmm_fst.base.errors import require
from hsmm_fst.cli import options

if TYPE_CHECKING:
    from hsmm_fst.corpus.validation import Report

_SHOWN = 10


@click.command("validate")
@click.argument("data", type=options.PATH)
@click.option("--lexicon", type=options.PATH, help="Also check this lexicon against the words.")
@click.option("--graphemes", is_flag=True, help="Check the words as spelt by their letters.")
@click.option(
    "--language", metavar="CODE", help="Read numerals in this language, as training will."
)
@click.option("--all", "show_all", is_flag=True, help=f"List more than {_SHOWN} cases of a kind.")
@options.as_json
@options.reading
@options.jobs
def command(
    data: Path,
    lexicon: Path | None,
    graphemes: bool,
    language: str | None,
    show_all: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """List every problem of a corpus, with its remedy.

    DATA is a Kaldi data directory, or a folder of recordings with transcripts beside them. The
    exit status is 1 only if a problem would stop training.
    """
    if graphemes and lexicon:
        raise click.UsageError("give either --lexicon FILE or --graphemes")
    from hsmm_fst.api.validation import validated

    reading = options.read_options(flags)
    report = validated(data, lexicon, graphemes, language, reading, flags["jobs"])
    click.echo(_json(report) if as_json else _text(report, None if show_all else _SHOWN))
    require(report.stop is None, f"training would stop: {report.stop}")


def _text(report: "Report", shown: int | None) -> str:
    lines = []
    for (effect, kind), rows in report.groups.items():
        lines.append(f"{kind.capitalize()}: {len(rows)} ({effect})")
        lines += ["  " + ": ".join(filter(None, row)) for row in rows[:shown]]
        if shown and len(rows) > shown:
            lines.append(f"  and {len(rows) - shown} more; --all lists them")
        lines.append("")
    lines.append(
        f"Usable: utterances {report.utterances}, speakers {report.speakers}, "
        f"words {report.words}, seconds {report.seconds:.1f}"
    )
    return "\n".join(lines if report.groups else [*lines, "No problems found."])


def _json(report: "Report") -> str:
    problems = [
        {"effect": effect, "kind": kind, "subject": subject, "cause": cause}
        for (effect, kind), rows in report.groups.items()
        for subject, cause in rows
    ]
    totals = {name: getattr(report, name) for name in ("utterances", "speakers", "words")}
    table = totals | {"seconds": round(report.seconds, 3), "problems": problems}
    return json.dumps(table, ensure_ascii=False, indent=2)
