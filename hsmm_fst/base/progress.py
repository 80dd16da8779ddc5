"""Progress bars on standard error. The command line turns them on; the library stays quiet."""

import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

show_bars: ContextVar[bool] = ContextVar("show_bars", default=False)


def track(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield `items`, under a bar if bars are on and standard error is a terminal."""
    if not (show_bars.get() and description and sys.stderr.isatty()):
        yield from items
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track as bar

    console = Console(stderr=True)
    yield from bar(items, escape(description), total=total, console=console, transient=True)
