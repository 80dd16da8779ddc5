"""HTS label files: a phone's full context on each line, after its times if it has any."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.text import read_lines

_TICKS = 10_000_000  # HTK counts time in units of 100 ns
_TIME = re.compile(r"-1|\d{1,15}(\.\d*)?([eE]\+?0?\d)?")  # -1 stands for an unknown time
_STATE = re.compile(r"(.+)\[(\d{1,3})\]")
_PHONE = re.compile(r"[^-]*-([^+]+)\+")


class Label(NamedTuple):
    context: str
    start: float | None = None  # seconds
    end: float | None = None


def central_phone(context: str) -> str:
    """The `c` of `a^b-c+d=e…`, or the whole of a label without neighbours."""
    found = _PHONE.match(context)
    return found[1] if found else context


def read_labels(path: StrPath, encoding: str | None = None) -> list[Label]:
    """One label for each phone. The lines of a phone's states, `context[2]` on, are joined."""
    labels: list[Label] = []
    for number, line in read_lines(path, encoding):
        fields = line.split()
        if len(fields) == 1:
            label = Label(line)
        elif len(fields) >= 3 and all(map(_TIME.fullmatch, fields[:2])):
            start, end = (None if time == "-1" else float(time) / _TICKS for time in fields[:2])
            if start is not None and end is not None and end < start:
                raise InputError("this label ends before it starts; correct it", path, number)
            label = Label(fields[2], start, end)
        else:
            raise InputError(
                "is not an HTS label; write 'START END CONTEXT' or the context alone", path, number
            )
        if state := _STATE.fullmatch(label.context):
            label = label._replace(context=state[1])
            if int(state[2]) > 2 and labels and labels[-1].context == label.context:
                label = label._replace(start=labels.pop().start)
        labels.append(label)
    if not labels:
        raise InputError("has no labels", path)
    return labels


def write_labels(path: StrPath, labels: Iterable[Label]) -> None:
    lines = (
        context
        if start is None or end is None
        else f"{round(start * _TICKS)} {round(end * _TICKS)} {context}"
        for context, start, end in labels
    )
    write_text(path, "".join(line + "\n" for line in lines))


def find_labels(folder: Path) -> dict[str, Path]:
    """The .lab files of a folder by their ids, which are their names without the suffix."""
    files = (file for file in sorted(folder.iterdir()) if not file.name.startswith("."))
    found = {file.stem: file for file in files if file.suffix.lower() == ".lab"}
    if not found:
        raise InputError("has no .lab files; name a folder of HTS labels", folder)
    return found
