import json
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, scoring


@click.command("score")
@click.argument("ref", type=options.PATH)
@click.argument("hyp", type=options.PATH)
@scoring.same
@click.option("--by-word", is_flag=True, help="Also list the errors of each word or phone.")
@options.as_json
@options.encoding
def command(
    ref: Path, hyp: Path, same: dict[str, str], by_word: bool, as_json: bool, encoding: str | None
) -> None:
    """Count word or phone errors.

    REF and HYP are Kaldi text files. An utterance missing from HYP counts as deleted.
    """
    from hsmm_fst.evaluation.errors import count_errors, errors_by_word

    reference = scoring.read_reference(ref, encoding)
    hypothesis = scoring.read_hypothesis(hyp, reference, encoding)
    summary = count_errors(reference, hypothesis, same).summary()
    if by_word:
        summary["by_word"] = errors_by_word(reference, hypothesis, same)
    if as_json:
        click.echo(json.dumps(summary, indent=2, ensure_ascii=False))
        return
    click.echo(f"error rate {scoring.describe_errors(summary)}")
    click.echo(
        "{utterances_with_errors} of {utterances} utterances have errors".format_map(summary)
    )
    if by_word:
        _print_table(summary["by_word"])


def _print_table(table: dict[str, dict[str, Any]]) -> None:
    width = max(4, *map(len, table))
    click.echo(f"\n{'word':{width}}    said     sub     del     ins  mostly heard as")
    for word, row in table.items():
        counts = (row[kind] for kind in ("said", "substitutions", "deletions", "insertions"))
        heard = ", ".join(f"{other} ({n})" for other, n in list(row["heard_as"].items())[:3])
        click.echo(f"{word:{width}}{''.join(f'{n:8}' for n in counts)}  {heard}".rstrip())
