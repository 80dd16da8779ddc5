"""Corpora that list their transcripts in tables: LibriSpeech, LibriTTS, LJSpeech, Common Voice,
Festvox, and the many that copy their layouts."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.corpus.markup import warn_of_doubtful, without_comments, without_styling
from hsmm_fst.formats import columns, spreadsheets
from hsmm_fst.formats.columns import column
from hsmm_fst.formats.text import read_lines, read_text

_FESTVOX = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)')
_FILE = (
    r"path|file|file_?(name|path)|audio(_?(file|path|file_?path))?|wav(_?(file|file_?name))?"
    r"|datei(name)?|fichier|archivo|файл",
    r"(clip|utt(erance)?|recording|file|audio)(_?(id|name))?|id|name",
)
_TEXT = "normali[sz]ed_?(text|transcription)", columns.TEXT
_CHECKED = ("validated.tsv", "train.tsv", "dev.tsv", "test.tsv")  # of Common Voice

log = logging.getLogger(__name__)


class Listing(NamedTuple):
    """A line of a table. `name` is a recording's name, with or without its folder and suffix."""

    line: int | None
    name: str
    text: str
    speaker: str = ""  # if empty, the recording's subfolder or else the whole corpus


Reader = Callable[[Path, str | None], Iterator[Listing]]


def _by_id(path: Path, encoding: str | None) -> Iterator[Listing]:
    """`id words`, where the id opens with the reader's number: LibriSpeech and its sequels."""
    for number, line in read_lines(path, encoding):
        name, *text = line.split(maxsplit=1)
        reader = re.fullmatch(r"(\d+)[-_]\d+[-_]\d+", name)
        yield Listing(number, name, "".join(text), reader[1] if reader else "")


def _libritts(path: Path, encoding: str | None) -> Iterator[Listing]:
    """An id, the text as printed and the text as read, between tabs."""
    for number, line in read_lines(path, encoding):
        name, *texts = line.split("\t")
        yield Listing(number, name, "".join(texts[-1:]), name.partition("_")[0])


def _festvox(path: Path, encoding: str | None) -> Iterator[Listing]:
    for number, line in read_lines(path, encoding):
        if found := _FESTVOX.fullmatch(line):
            yield Listing(number, found[1], re.sub(r"\\(.)", r"\1", found[2]))
        elif not line.startswith(";"):
            raise InputError('expected `( id "text" )`; correct the line', path, number)


def _table(path: Path, encoding: str | None) -> Iterator[Listing]:
    """Columns with headings as in Common Voice, or LJSpeech's `id|text|normalised text`."""
    table = spreadsheets.split_table(read_text(path, encoding))
    rows = [row for row in table.rows if len(row.cells) > 1]
    if not rows:
        return
    for at, (_, headings) in enumerate(rows[:10]):
        name, said = column(headings, *_FILE), column(headings, *_TEXT)
        speaker = column(headings, columns.SPEAKER)
        if said is None and name is not None and speaker is not None:
            names = some(headings, 10)
            raise InputError(f"has the columns {names}; head the spoken one `text`", path)
        if said is not None and (name is not None or (at == 0 and said > 0)):
            name, rows = name or 0, rows[at + 1 :]
            break
    else:
        widths = [len(row.cells) for row in rows]
        headings = [""] * (min(widths) if table.may_split_text else max(widths))
        regular = columns.padded([r for r in rows if len(r.cells) <= len(headings)], len(headings))
        name, (said, speaker) = 0, _unheaded(regular, path)
    if table.may_split_text:
        rows = columns.rejoined(rows, len(headings), said, path)
    for line, cells in columns.padded(rows, len(headings)):
        # LJSpeech's imitators may leave the normalised text empty.
        text = cells[said] or ("" if any(headings) or said - 1 == speaker else cells[1])
        who = "" if speaker is None else cells[speaker]
        yield Listing(line, cells[name], without_styling(text), who)
    _warn_of_loose_lines(table, path)


def _unheaded(rows: Sequence[spreadsheets.Row], path: Path) -> tuple[int, int | None]:
    """The columns of the text and of the speaker, which follow that of the recording."""
    headings, others = [""] * len(rows[0].cells), list(range(1, len(rows[0].cells)))
    if len(others) > 1:  # the second text may be the first with its numbers spelt out
        words = [[set(re.findall(r"\w+", cell.lower())) for cell in row.cells[1:3]] for row in rows]
        alike = sum(not b or 3 * len(a & b) >= len(a) for a, b in words)
        others = others[2 * alike >= len(rows) :]
    said = (columns.text_columns(headings, rows, others, path) or others)[0]
    repeated = [at for at in others if len({row.cells[at] for row in rows}) < len(rows)]
    return said, columns.speaker_column(headings, rows, [at for at in repeated if at != said])


def _warn_of_loose_lines(table: spreadsheets.Table, path: Path) -> None:
    """A line without a delimiter, below the first row, is most likely the rest of a text."""
    rows = dropwhile(lambda row: len(row.cells) == 1, table.rows)
    if lines := [str(row.line) for row in rows if len(row.cells) == 1]:
        cause = "which name no recording; put quotes around a text of several lines"
        log.warning("%s: left out lines %s, %s", path, some(lines), cause)


_READERS: dict[str, Reader] = {
    r".+\.trans\.txt|transcripts\.txt": _by_id,
    r".+\.trans\.tsv": _libritts,
    r"txt\.done\.data|cmuarctic\.data": _festvox,
    r"metadata\.(csv|tsv|txt)|(validated|train|dev|test|other)\.tsv": _table,
}


def _reader(path: Path) -> Reader | None:
    name = path.name.lower()
    return next((read for names, read in _READERS.items() if re.fullmatch(names, name)), None)


def tables(files: Iterable[Path]) -> list[Path]:
    """The tables among the files. Common Voice's unchecked clips count only if it has no others."""
    found = [file for file in files if _reader(file) and file.is_file()]
    checked = {file.parent for file in found if file.name in _CHECKED and _has_rows(file)}
    return [file for file in found if file.name != "other.tsv" or file.parent not in checked]


def _has_rows(table: Path) -> bool:
    with table.open("rb") as file:
        return bool(file.readline(1 << 16) and file.read(64).strip())


def read_table(path: Path, encoding: str | None) -> list[Listing]:
    rows = list((_reader(path) or _table)(path, encoding))
    marked = (row.text for row in rows if re.search(r"[(\[{<]", row.text))
    warn_of_doubtful(path, map(without_comments, marked))
    return rows


def scope(table: Path) -> Path:
    """The folder that holds the recordings of a table."""
    return table.parent.parent if table.parent.name == "etc" else table.parent
