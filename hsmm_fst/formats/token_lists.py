"""The token lists of CTC networks: vocab.json, tokenizer.json, tokens.txt and SentencePiece's."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hsmm_fst.base.errors import InputError, about, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_text

SUFFIXES = ".json", ".txt", ".vocab"
UNUSED = "<unused>"  # a column that no token has
MOST_TOKENS = 65_536

_NUMBERED = re.compile(r"(\S*?|.)[ \t]+(-?\d{1,9}(?:\.\d+)?(?:[eE][-+]?\d+)?)\s*")
_DISAMBIGUATION = re.compile(r"#\d+")


def read_tokens(path: StrPath, encoding: str | None = None) -> list[str]:
    """The tokens in the order of the network's outputs, named as the file names them."""
    text = read_text(path, encoding)
    with about(path):
        if Path(path).suffix.lower() != ".json":
            return _from_lines(text)
        return from_json(_parsed(text), _added_beside(Path(path)))


def from_json(table: Any, added: Mapping[Any, Any] | None = None) -> list[str]:
    """The tokens of a vocab.json, tokenizer.json or list. `added` is added_tokens.json."""
    if isinstance(table, dict) and isinstance(table.get("model"), dict):
        more = table.get("added_tokens") or ()
        added = {each.get("content"): each.get("id") for each in more if isinstance(each, dict)}
        table = table["model"].get("vocab")
    elif isinstance(table, dict) and isinstance(table.get("labels"), list):  # pyctcdecode's
        table = table["labels"]
    if isinstance(table, list):
        names = [each[0] if isinstance(each, list) and each else each for each in table]
        require(all(isinstance(name, str) for name in names), "a token must be a string")
        return names
    require(isinstance(table, dict), "is not a list of tokens, nor a table of their numbers")
    require(
        not (table and all(isinstance(each, dict) for each in table.values())),
        f"has a vocabulary for each of {some(table)}; save one of them as a file of its own",
    )
    return _by_number({**(added or {}), **table})


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not JSON ({error}); copy or save it again") from None


def _added_beside(path: Path) -> Mapping[str, Any] | None:
    """transformers keeps the tokens that a vocabulary lacked, such as <s>, in a second file."""
    other = path.with_name("added_tokens.json")
    added = _parsed(read_text(other)) if path.name == "vocab.json" and other.is_file() else None
    return added if isinstance(added, dict) else None


def _by_number(numbers: Mapping[str, Any]) -> list[str]:
    for name, number in numbers.items():
        fits = isinstance(name, str) and type(number) is int and 0 <= number < MOST_TOKENS
        require(fits, f"the token {name!r} needs a number from 0 to {MOST_TOKENS - 1}")
    names = {number: name for name, number in numbers.items()}
    return [names.get(number, UNUSED) for number in range(max(names, default=-1) + 1)]


def _from_lines(text: str) -> list[str]:
    """A token on each line, which its number or its score may follow."""
    lines = [line for line in text.split("\n") if line.strip() or line == " "]
    rows = [_NUMBERED.fullmatch(_unindented(line)) for line in lines]
    numbers = [row[2] for row in rows if row]
    if 2 * len(numbers) <= len(lines):
        rows = [None] * len(lines)
    for row, line in zip(rows, lines, strict=True):
        require(row or len(line.split()) < 2, f"expected one token on each line, not {line[:40]!r}")
    names = [
        (row[1] if row else line.strip()) or " " for row, line in zip(rows, lines, strict=True)
    ]
    if any(rows) and _are_columns(numbers):
        unnumbered = [name for name, row in zip(names, rows, strict=True) if not row]
        require(not unnumbered, f"the other tokens have numbers; give {some(unnumbered)} one too")
        names = _by_number(dict(zip(names, map(int, numbers), strict=True)))
    while names and _DISAMBIGUATION.fullmatch(names[-1]):  # Kaldi's and k2's, which have no column
        names.pop()
    return names


def _are_columns(numbers: list[str]) -> bool:
    """Whether they place the tokens, and are not scores or counts."""
    are_ids = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
    return are_ids and max(map(int, numbers)) < 2 * len(numbers)


def _unindented(line: str) -> str:
    """A line with only a number names the space, so it keeps its indent."""
    return line.lstrip(" \t") if len(line.split()) > 1 else line
