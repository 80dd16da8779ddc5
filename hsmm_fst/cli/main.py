"""The entry point: finds the commands, and turns users' mistakes into one line each."""

import atexit
import errno
import gc
import importlib
import io
import logging
import os
import pkgutil
import sys
from pathlib import Path
from typing import Any, NoReturn

import click

from hsmm_fst.base.errors import InputError, suggest
from hsmm_fst.base.ownership import claim, guarded, note_inputs
from hsmm_fst.base.progress import show_bars
from hsmm_fst.cli import commands
from hsmm_fst.cli.options import OUTPUT


class _Context(click.Context):
    """Holds every command to the rule that no output is one of its input paths."""

    def invoke(self, callback: Any, /, *args: Any, **flags: Any) -> Any:
        outputs = {"out", *(each.name for each in self.command.params if each.type is OUTPUT)}
        with guarded():
            for name, value in flags.items():
                values = value if isinstance(value, tuple | list) else [value]
                paths = [each for each in values if isinstance(each, Path)]
                if name in outputs and paths:
                    claim(paths[0])
                else:
                    note_inputs(paths)
            return super().invoke(callback, *args, **flags)


def _guard(command: click.Command) -> click.Command:
    command.context_class = _Context
    for inner in getattr(command, "commands", {}).values():
        _guard(inner)
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        known = self.list_commands(ctx)
        if cmd_name not in known:
            raise click.UsageError(f"no command {cmd_name!r}; {suggest(cmd_name, known)}")
        module = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        return _guard(module.command)


class _Messages(logging.Handler):
    """Looks up standard error for each message, so that it prints above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hsmm-fst")
@click.option("--quiet", "-q", is_flag=True, help="Print only results, warnings and errors.")
def group(quiet: bool) -> None:
    """Speech recognition, forced alignment and synthesis with explicit state durations."""
    show_messages(quiet)


def show_messages(quiet: bool = False) -> None:
    show_bars.set(not quiet)
    logger = logging.getLogger("hsmm_fst")
    logger.handlers = [_Messages()]
    logger.setLevel(logging.WARNING if quiet else logging.INFO)


class _StandardOutput(io.FileIO):
    """Names itself in the first failure to write, and drops what is written after that."""

    failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except OSError as error:
            self.failed, error.filename = True, "standard output"
            if error.errno == errno.EBADF:
                error.strerror = "is closed; send it to a file or a pipe"
            raise


def _open_standard_streams() -> None:
    """Fill the places of closed streams, which the next file to be opened would take."""
    for descriptor, flags in enumerate((os.O_RDONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, flags), True)
    sys.stderr = sys.stderr or os.fdopen(2, "w", errors="backslashreplace", closefd=False)
    if sys.stdout is sys.__stdout__:
        file = io.BufferedWriter(_StandardOutput(1, "w", closefd=False))
        sys.stdout = io.TextIOWrapper(file, line_buffering=True)


def _fail(message: str, status: int = 1) -> NoReturn:
    print("error: " + " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(status)


def _collect_garbage_rarely() -> None:
    """Numba makes many long-lived objects. Searching them for cycles took a quarter of start-up."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None, command: click.Command = group) -> None:
    """Run `hsmm-fst`, or a recipe's own `command` with the same manners."""
    # Parallel work is ours to share out; idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:  # the process is ours
        _collect_garbage_rarely()
        _open_standard_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):  # results are data, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        status = command.main(arguments, prog_name="hsmm-fst", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 130)
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("out of memory")
    except RecursionError:
        _fail("an input is nested far too deeply; is it the right file?")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    if status:
        sys.exit(status)
