"""What the commands that count errors share."""

import logging
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from hsmm_fst.base.errors import InputError, some

_log = logging.getLogger(__name__)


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


def read_reference(path: Path, encoding: str | None) -> dict[str, tuple[str, ...]]:
    from hsmm_fst.formats.transcripts import read_transcripts

    reference = read_transcripts(path, encoding)
    if not any(reference.values()):
        raise InputError("has no words; each line must be an utterance id and its words", path)
    return reference


def check_ids(reference: Collection[str], found: Collection[str], path: Path) -> None:
    """Say which utterances are only in the reference, and which only in the file `path`."""
    missing = [key for key in reference if key not in found]
    extra = [key for key in found if key not in reference]
    if found and len(extra) == len(found):
        raise InputError(
            f"none of its ids ({some(extra, 3)}) is in the reference ({some(missing, 3)}); "
            "give two files about the same utterances",
            path,
        )
    if missing:
        _log.warning(
            f"{path}: {len(missing)} missing utterance(s) count as deleted: {some(missing)}"
        )
    if extra:
        _log.warning(f"{path}: {len(extra)} utterance(s) have no reference: {some(extra)}")


def read_hypothesis(
    path: Path, reference: Collection[str], encoding: str | None
) -> dict[str, tuple[str, ...]]:
    from hsmm_fst.formats.transcripts import read_transcripts

    hypothesis = read_transcripts(path, encoding)
    check_ids(reference, hypothesis, path)
    return hypothesis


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
