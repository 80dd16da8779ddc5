"""Lexicons as spreadsheets save them: commas or semicolons, quoted cells, a heading."""

import csv
import re

Lines = list[tuple[int, str]]  # with their numbers

_QUOTED = re.compile(r'"([^"]|"")+"')
_COLUMNS = (
    r"words?|orth\w*|graphemes?|spelling|entry|token",
    r"prob\w*",
    r"pronunc\w*|prons?|phone(me)?s?[ _]?\d*|phonetic\w*|ipa|arpabet|transcription|x?-?sampa",
)


def table_rows(lines: Lines) -> Lines:
    """The rows of a CSV file, or of one with quoted cells, as lines with tabs and no heading."""
    sample = [line for _, line in lines[:: 1 + len(lines) // 200] if not line.startswith("#")]
    headed = (sign for sign in ",;" for _, line in lines[:9] if _heading(_cells(line, sign)))
    if delimiter := next(headed, None) or _delimiter(sample):
        rows = [(n, _cells(line, delimiter)) for n, line in lines if line != f"sep={delimiter}"]
    elif any('"' in line for _, line in lines) or any(
        _heading(s.split("\t")) for _, s in lines[:9]
    ):
        rows = [(n, list(map(_unescaped, line.split("\t")))) for n, line in lines]
    else:
        return lines
    for at, (_, names) in enumerate(rows[:9]):  # a title may stand above the heading
        if columns := _heading(names):
            rest = slice(len(names), None)
            rows = [(n, [c[i] for i in columns if i < len(c)] + c[rest]) for n, c in rows[at + 1 :]]
            break
    lines = [(n, "\t".join(filter(None, cells))) for n, cells in rows if any(cells)]
    return [(n, re.sub(r"\t([01]),(\d+)\t", r"\t\1.\2\t", line)) for n, line in lines]


def _heading(cells: list[str]) -> list[int]:
    """If the row names a word and its phones: their columns, with any for probabilities."""
    word, probability, phones = (
        [i for i, cell in enumerate(cells) if re.fullmatch(name, cell.strip(), re.IGNORECASE)]
        for name in _COLUMNS
    )
    if not (word and phones):
        return []
    unnamed = [i for i, cell in enumerate(cells) if not cell and i > phones[0]]  # a phone in each
    numbered = [i for i in phones[1:] if cells[i][-1].isdigit()]
    return word[:1] + probability[:1] + phones[:1] + numbered + unnamed


def _delimiter(lines: list[str]) -> str | None:
    """What follows the word on most lines, if that is a comma or a semicolon, or it is quoted."""
    for sign in ",;\t ":
        plain = rf'|[^\s"{sign}]+ ?' if sign in ",;" else ""
        row = re.compile(rf"({_QUOTED.pattern}{plain}){sign}")
        if sum(bool(row.match(line)) for line in lines) > len(lines) * (0.5 if plain else 0.8):
            return sign
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:  # a cell of over 128 kB
        return [line]


def _unescaped(cell: str) -> str:
    """Quotes are a word's own, or X-SAMPA's stress, unless they enclose spaces or other quotes."""
    if _QUOTED.fullmatch(cell) and re.search(r'[ ",;]', cell[1:-1]):
        return cell[1:-1].replace('""', '"')
    return cell
