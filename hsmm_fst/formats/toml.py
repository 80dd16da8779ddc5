"""TOML files of typed settings."""

import re
import tomllib
import unicodedata
from typing import Any, TypeVar

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.formats.text import read_text

T = TypeVar("T")

_TOO_DEEP = "is nested far too deeply; is it the right file?"
# The parser takes quadratic time and memory on a dotted key.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")


def read_toml(cls: type[T], path: StrPath, encoding: str | None = None) -> T:
    """Fill the dataclass `cls`. Errors name the file."""
    text = read_text(path, encoding)
    try:
        require(not _ENDLESS_KEY.search(text), _TOO_DEEP)
        return from_table(cls, _parse(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not valid TOML: {error}", path) from None
    except RecursionError:
        raise InputError(_TOO_DEEP, path) from None
    except (ValueError, OverflowError) as error:  # a wrong setting, or a number of endless digits
        raise InputError(str(error), path) from None


def _parse(text: str) -> dict[str, Any]:
    """Take no-break and other wide spaces, as pasted from a page, for plain ones.

    Only those that the parser stops at are replaced, so quoted text keeps its own.
    """
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"line (\d+), column (\d+)\)$", str(error))
            if not place:
                raise
            row, column = int(place[1]) - 1, int(place[2]) - 1
            line = lines[row]
            found = line[column : column + 1]
            if found in ("", " ") or unicodedata.category(found) != "Zs":
                raise
            lines[row] = f"{line[:column]} {line[column + 1 :]}"
