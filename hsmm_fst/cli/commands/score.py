"""hsmm-fst score"""

import json
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, scoring


@click.command("score")
@click.argument("ref", type=options.PATH)
@click.argument("hyp", type=options.PATH)
@scoring.same
@scoring.normalise_text
@scoring.no_ids
@click.option("--by-word", is_flag=True, help="Also list the errors of each word or phone.")
@options.as_json
@options.encoding
def command(ref: Path, hyp: Path, as_json: bool, **flags: Any) -> None:
    """Count word or phone errors.

    REF and HYP are Kaldi text files, trn files or corpora. An utterance missing from HYP counts as
    deleted.
    """
    from hsmm_fst.api.scoring import score

    summary = score(ref, hyp, **flags)
    if as_json:
        click.echo(json.dumps(summary, indent=2, ensure_ascii=False))
        return
    click.echo(f"error rate {scoring.describe_errors(summary)}")
    click.echo(
        "{utterances_with_errors} of {utterances} utterances have errors".format_map(summary)
    )
    if flags["by_word"]:
        _print_table(summary["by_word"])


def _print_table(table: dict[str, dict[str, Any]]) -> None:
    width = max(4, *map(len, table))
    click.echo(f"\n{'word':{width}}    said     sub     del     ins  mostly heard as")
    for word, row in table.items():
        counts = (row[kind] for kind in ("said", "substitutions", "deletions", "insertions"))
        heard = ", ".join(f"{other} ({n})" for other, n in list(row["heard_as"].items())[:3])
        click.echo(f"{word:{width}}{''.join(f'{n:8}' for n in counts)}  {heard}".rstrip())
