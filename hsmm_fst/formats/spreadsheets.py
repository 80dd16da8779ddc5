"""CSV files in which a spreadsheet takes text for text."""

import csv
import io
from collections.abc import Iterable

from hsmm_fst.base.output import StrPath, write_text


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
