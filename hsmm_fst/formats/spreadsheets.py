"""Tables as spreadsheets save them, and CSV files in which a spreadsheet takes text for text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hsmm_fst.base.output import StrPath, write_text

_DELIMITERS = "\t|;,"  # the likeliest first, since text is full of the last two
_QUOTED = re.compile(r'(?<![^\n\t|;,]) ?"(?:[^"\t|]|"")*+"(?![^\n\t|;,])')
_SAMPLE = 1 << 16  # characters that decide the delimiter


class Row(NamedTuple):
    line: int | None  # on which it starts
    cells: list[str]


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str

    @property
    def may_split_text(self) -> bool:
        """Whether the delimiter is punctuation, which a writer may have left without quotes."""
        return self.delimiter in ",;"


def split_table(text: str) -> Table:
    """The rows that are not blank, of stripped cells parted by tabs, bars, semicolons or commas."""
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter
        text = text[hint.end() - 1 :]
    lines = [line for line in _QUOTED.sub("x", text[:_SAMPLE]).split("\n") if line.strip()]
    counts = Counter({each: sum(each in line for line in lines) for each in _DELIMITERS})
    common = (each for each in _DELIMITERS if counts[each] > 0.6 * max(counts.values()))
    delimiter = hint[1] if hint else next(common, "\t")
    if delimiter == ";" and counts[","] > counts[";"] and not re.search(r"\d,\d+;", text):
        delimiter = ","
    return Table([row for row in _rows(text, delimiter) if any(row.cells)], delimiter)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """A quote counts only if it is closed at the end of a cell, and before another row starts.

    Any other is a part of the text, so a quote that is left open never swallows the rows below.
    """
    sign = re.escape(delimiter)
    if delimiter in ",;":  # these are common in text, so only a number or a file before one tells
        new_row = rf'(?:[^\n]*?{sign})??"?[^\s{sign}]*(?:\d|\.\w{{3}})"?{sign}\S'
    else:
        new_row = rf'[^\n"]*{sign}'
    inside = rf'[^"\n]|""|\n(?!{new_row})'
    cell = re.compile(rf'(?: *"((?:{inside})*+)" *|([^{sign}\n]*))({sign}|\n|\Z)')
    at, number, text = 0, 1, text + "\n"
    while at < len(text):
        start, at = at, text.index("\n", at) + 1
        cells = text[start:at].split(delimiter)
        if '"' in text[start:at]:
            cells = []
            for found in cell.finditer(text, start):
                cells.append(found[2] if found[1] is None else found[1].replace('""', '"'))
                if found[3] != delimiter:
                    at = found.end()
                    break
        yield Row(number, [each.strip() for each in cells])
        number += text.count("\n", start, at)


def _as_text(cell: object) -> object:
    """A spreadsheet would take a cell that starts with one of these signs for a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")):
        return "'" + cell
    return cell


def write_csv(path: StrPath, rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    # Quoted text stays one cell where a spreadsheet also splits at semicolons.
    table = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    table.writerows(map(_as_text, row) for row in rows)
    write_text(path, text.getvalue())
