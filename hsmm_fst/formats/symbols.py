"""OpenFst symbol tables in text form, such as Kaldi's `words.txt`."""

from collections.abc import Iterable

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.text import read_lines

EPSILON = "<eps>"
SPELT = "<spelt>"  # in the table of some lattices, the words after this were spelt by the search

_MOST_UNUSED = 10_000_000  # labels; beyond this the list would take more memory than it is worth


def read_symbols(path: StrPath, encoding: str | None = None) -> list[str]:
    """The symbol of each label. A label that the file leaves out gets the empty string."""
    table: dict[int, str] = {}
    for number, line in read_lines(path, encoding):
        fields = line.split()
        if len(fields) != 2 or not fields[1].isdecimal() or len(fields[1]) > 10:
            raise InputError(f"expected a symbol and its number, not {line[:60]!r}", path, number)
        label = int(fields[1])
        if table.setdefault(label, fields[0]) != fields[0]:
            raise InputError(f"{label} already stands for {table[label]!r}", path, number)
    if not table:
        raise InputError("the symbol table is empty", path)
    if max(table) > len(table) + _MOST_UNUSED:
        raise InputError(f"the label {max(table)} is too large; number the symbols from 0", path)
    return [table.get(label, "") for label in range(max(table) + 1)]


def write_symbols(path: StrPath, symbols: Iterable[str]) -> None:
    """Give each symbol its position as its label."""
    write_text(path, "".join(f"{name} {label}\n" for label, name in enumerate(symbols) if name))
