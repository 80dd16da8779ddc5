"""What the commands that count errors share."""

from collections.abc import Mapping, Sequence
from typing import Any

import click


def _parse_same(
    ctx: click.Context, param: click.Parameter, groups: Sequence[str]
) -> dict[str, str]:
    import unicodedata

    same: dict[str, str] = {}
    for group in groups:
        words = unicodedata.normalize("NFC", group).split("=")  # as text files are read
        if len(words) < 2 or any(word.split() != [word] for word in words):
            raise click.BadParameter(f"expected WORD=WORD, such as O=OH, not {group!r}")
        heads = [same.get(word, word) for word in words]
        joined = [word for word, head in same.items() if head in heads]
        same.update(dict.fromkeys([*words, *joined], heads[0]))
    return same


# The command receives `same`, a mapping for `count_errors`.
same = click.option(
    "--same",
    metavar="A=B",
    multiple=True,
    callback=_parse_same,
    help="Score these words as one, e.g. O=OH. May be repeated.",
)
normalise_text = click.option(
    "--normalise-text", is_flag=True, help="Ignore capitals and punctuation."
)
no_ids = click.option(
    "--no-ids", "ids", flag_value=False, default=True, help="Pair plain sentences line by line."
)


def describe_errors(summary: Mapping[str, Any]) -> str:
    """One line for the result of `Errors.summary`."""
    return (
        "{error_rate:.2f}% (95% interval {interval[0]:.2f} to {interval[1]:.2f}): "
        "{errors} errors in {words} words; "
        "{substitutions} substituted, {deletions} deleted, {insertions} inserted"
    ).format_map(summary)


def describe_oracle(summary: Mapping[str, Any]) -> str:
    """Two lines for the result of `OracleScore.summary`."""
    return (
        f"oracle error rate {describe_errors(summary)}\n"
        f"density {summary['density']:.2f} word arcs per reference word; "
        f"depth {summary['depth']:.2f} arcs per frame"
    )
