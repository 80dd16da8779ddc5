"""The exception for mistakes that a user can put right."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from os import PathLike


class InputError(ValueError):
    """Bad input. The message is one line: where, the cause and, if there is one, the remedy.

    Parameters
    ----------
    message
        The cause and the remedy.
    path, line
        The file and the line that are at fault, if any.

    Examples
    --------
    >>> try:
    ...     hsmm_fst.Weights(lm_weight=0)
    ... except hsmm_fst.InputError as error:
    ...     print(error)
    the language-model weight must be above 0
    """

    def __init__(
        self, message: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        if path is not None:
            message = f"{path}: {message}" if line is None else f"{path}:{line}: {message}"
        super().__init__(message)


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {some(choices, 30)}"


def some(names: Iterable[str], limit: int = 5) -> str:
    """A list for a message, cut short after `limit` names."""
    listed = list(names)
    rest = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + rest


def require(condition: object, message: str) -> None:
    """Raise `InputError(message)` unless the condition holds."""
    if not condition:
        raise InputError(message)


@contextmanager
def about(path: str | PathLike[str], line: int | None = None) -> Iterator[None]:
    """Put the place in front of the message of any `InputError` from inside the block."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), path, line) from None


def require_extra(need: str, *modules: str) -> None:
    """Refuse to go on without these modules, which the extra `encoder` brings."""
    remedy = "in hsmm-fst's folder, run pip install '.[encoder]'"
    require(all(map(find_spec, modules)), f"{need}; {remedy}")
