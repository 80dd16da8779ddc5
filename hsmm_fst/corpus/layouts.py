"""Corpora that list their transcripts in tables: LibriSpeech, LibriTTS, LJSpeech, Common Voice,
Festvox, and the many that copy their layouts."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.spreadsheets import column, read_rows
from hsmm_fst.formats.text import read_lines

_FESTVOX = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)')
_FILE = "path|file|file_?name|file_?path|audio(_?(file|path|filepath))?|wav(_?(file|filename))?"
_TEXT = "normali[sz]ed_?(text|transcription)", "sentence|text|transcript(ion)?"
_SPEAKER = "client_?id|speaker(_?(id|name))?"
_CHECKED = ("validated.tsv", "train.tsv", "dev.tsv", "test.tsv")  # of Common Voice


class Row(NamedTuple):
    """A line of a table. `name` is a recording's name, with or without its folder and suffix."""

    line: int
    name: str
    text: str
    speaker: str = ""  # if empty, the recording's subfolder or else the whole corpus


Reader = Callable[[Path, str | None], Iterator[Row]]


def _by_id(path: Path, encoding: str | None) -> Iterator[Row]:
    """`id words`, where the id opens with the reader's number: LibriSpeech and its sequels."""
    for number, line in read_lines(path, encoding):
        name, *text = line.split(maxsplit=1)
        reader = re.fullmatch(r"(\d+)[-_]\d+[-_]\d+", name)
        yield Row(number, name, "".join(text), reader[1] if reader else "")


def _libritts(path: Path, encoding: str | None) -> Iterator[Row]:
    """An id, the text as printed and the text as read, between tabs."""
    for number, line in read_lines(path, encoding):
        name, *texts = line.split("\t")
        yield Row(number, name, "".join(texts[-1:]), name.partition("_")[0])


def _festvox(path: Path, encoding: str | None) -> Iterator[Row]:
    for number, line in read_lines(path, encoding):
        if found := _FESTVOX.fullmatch(line):
            yield Row(number, found[1], re.sub(r"\\(.)", r"\1", found[2]))
        elif not line.startswith(";"):
            raise InputError('expected `( id "text" )`; correct the line', path, number)


def _table(path: Path, encoding: str | None) -> Iterator[Row]:
    """Columns with headings as in Common Voice, or LJSpeech's `id|text|normalised text`."""
    rows = read_rows(path, encoding, loose_quotes=True)
    for at, (_, heads) in enumerate(rows[:10]):
        name, text = column(heads, _FILE, "id|name"), column(heads, *_TEXT)
        if name is not None and text is not None:
            speaker = column(heads, _SPEAKER)
            for number, cells in rows[at + 1 :]:
                cells += [""] * (len(heads) - len(cells))
                who = "" if speaker is None else cells[speaker]
                yield Row(number, cells[name], cells[text], who)
            return
    # A middle column of a few single words, which the last does not repeat, names the speakers.
    middle = [cells[1] for _, cells in rows if len(cells) == 3 and cells[1] != cells[2]]
    named = len(middle) == len(rows) > len(set(middle)) and not any(" " in who for who in middle)
    for number, (key, *texts) in rows:
        if texts:
            last = next(filter(None, texts[1::-1]), "")
            yield Row(number, key, last, texts[0] if named else "")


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


def read_table(path: Path, encoding: str | None) -> list[Row]:
    return list((_reader(path) or _table)(path, encoding))


def scope(table: Path) -> Path:
    """The folder that holds the recordings of a table."""
    return table.parent.parent if table.parent.name == "etc" else table.parent
