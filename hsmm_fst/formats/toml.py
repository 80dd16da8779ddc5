"""TOML files of typed settings."""

import tomllib
from typing import TypeVar

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.formats.text import read_text

T = TypeVar("T")


def read_toml(cls: type[T], path: StrPath, encoding: str | None = None) -> T:
    """Fill the dataclass `cls`. Errors name the file."""
    text = read_text(path, encoding)
    try:
        return from_table(cls, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not valid TOML: {error}", path) from None
    except InputError as error:
        raise InputError(str(error), path) from None
