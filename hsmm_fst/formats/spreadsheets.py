"""Tables as spreadsheets save them, and CSV files in which a spreadsheet takes text for text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.text import read_text

Rows = list[tuple[int, list[str]]]  # (line number, cells)

_DELIMITERS = "\t|;,"  # the likeliest first, since text is full of the last two
_QUOTED = re.compile(r'(?<![^\n\t|;,]) ?"(?:[^"]|"")*+"(?![^\n\t|;,])')
_SAMPLE = 1 << 16  # characters that decide the delimiter


def read_rows(path: StrPath, encoding: str | None = None, loose_quotes: bool = False) -> Rows:
    """The rows of a file that are not blank; see `split_rows`."""
    return split_rows(read_text(path, encoding), path, loose_quotes)


def split_rows(text: str, path: StrPath, loose_quotes: bool = False) -> Rows:
    """Rows of stripped cells, parted by tabs, bars, semicolons or commas.

    With `loose_quotes`, a quote in a table of tabs or bars may be a part of the text, so that no
    cell runs over the end of its line. That is how scripts write such tables.
    """
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter
        text = text[hint.end() - 1 :]
    lines = [line for line in _QUOTED.sub("x", text[:_SAMPLE]).split("\n") if line.strip()]
    counts = Counter({each: sum(each in line for line in lines) for each in _DELIMITERS})
    common = (each for each in _DELIMITERS if counts[each] > 0.6 * max(counts.values()))
    delimiter = hint[1] if hint else next(common, "\t")
    if delimiter == ";" and counts[","] > counts[";"] and not re.search(r"\d,\d+;", text):
        delimiter = ","
    loose = loose_quotes and delimiter in "\t|"
    if loose or (delimiter == "\t" and '"' in _QUOTED.sub("", text)):
        split = (line.split(delimiter) for line in text.split("\n"))
        rows = [(number, list(map(_unquoted, cells))) for number, cells in enumerate(split, 1)]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            cause = "has a quote that is never closed, or a huge cell; correct it"
            raise InputError(cause, path, reader.line_num) from None
    return [row for row in rows if any(row[1])]


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if _QUOTED.fullmatch(cell) else cell


def column(headings: Sequence[str], *names: str) -> int | None:
    """The place of the first heading that is one of the regular expressions, tried in turn.

    Case does not matter, and `_` stands for any spaces or punctuation.
    """
    plain = [re.sub(r"[\W_]+", "_", heading.lower()).strip("_") for heading in headings]
    places = (at for name in names for at, each in enumerate(plain) if re.fullmatch(name, each))
    return next(places, None)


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
