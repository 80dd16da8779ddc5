"""The files that give factor labels: utt2NAME, spk2NAME, NAME.ctm, or a spreadsheet's table."""

import csv
import io
import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hsmm_fst.base.errors import InputError, some, suggest
from hsmm_fst.base.grouping import grouped
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.text import read_lines, read_text

TABLE = "factors.csv"
RATE = "rate"  # measured from an alignment, unless a file gives it

Value = float | str

_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null"}
_KEYS = {"utterance": "id", "utt": "id", "id": "id", "speaker": "speaker", "spk": "speaker"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_NEGATIVE = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")  # as accountants write it
_GROUPED = {m: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{m} ']\d{{3}})+([.,]\d+)?") for m in ",."}
_SPREADSHEET_ERROR = re.compile(r"#(ref!|value!|div/0!|name\?|num!|##+)")

log = logging.getLogger(__name__)


class Span(NamedTuple):
    """A label for the phones between two times, in seconds into the recording."""

    start: float
    end: float
    value: Value


@dataclass
class FactorLabels:
    """One factor's labels by utterance id. A span overrides the label of its utterance."""

    whole: dict[str, Value] = field(default_factory=dict)
    spans: dict[str, list[Span]] = field(default_factory=dict)

    def values(self) -> list[Value]:
        return [*self.whole.values(), *(s.value for spans in self.spans.values() for s in spans)]


class _Row(NamedTuple):
    line: int
    key: str
    value: Value | None
    times: tuple[float, float] | None = None


def _value(text: str, path: Path, line: int, decimal_comma: bool = False) -> Value | None:
    """A number, a word in small letters, or None for a missing label."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").split())
    text = _NEGATIVE.sub(r"-\1\2", text)
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"holds the error {text.upper()}; correct or empty the cell", path, line)
    if _GROUPED["." if decimal_comma else ","].fullmatch(text):
        raise InputError(f"{text!r} is ambiguous; write numbers as in 1234.5", path, line)
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return None if text in _MISSING else text


def _times(
    cells: Sequence[str], path: Path, line: int, is_length: bool = False
) -> tuple[float, float]:
    start, end = (_value(cell.replace(",", "."), path, line) for cell in cells)
    if isinstance(start, float) and isinstance(end, float):
        end += start if is_length else 0
        if 0 <= start <= end < math.inf:
            return start, end
    raise InputError(f"has the times {' and '.join(cells)}; give seconds, as in 1.25", path, line)


def _pairs(path: Path, encoding: str | None) -> Iterator[_Row]:
    for line, text in read_lines(path, encoding):
        key, *rest = text.split(maxsplit=1)
        yield _Row(line, key, _value("".join(rest), path, line))


def _timed(path: Path, encoding: str | None, parse: bool = True) -> Iterator[_Row]:
    for line, text in read_lines(path, encoding):
        if text.startswith(";;"):
            continue
        if len(fields := text.split()) < 5:
            raise InputError("expected `recording channel start duration label`", path, line)
        value = _value(fields[4], path, line) if parse else fields[4]
        yield _Row(line, fields[0], value, _times(fields[2:4], path, line, is_length=True))


def _heading(text: str) -> str:
    return "_".join(text.casefold().replace("-", " ").split())


class _Sheet:
    """A CSV table. Its header is the first row that names a column of utterances or speakers."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, text = path, read_text(path, encoding)
        found = [header for mark in ",;\t|" if (header := self._split(text, mark))]
        if not found:
            raise InputError("has no header; name a column `utterance` or `speaker`", path, 1)
        self.mark, self.rows = min(found, key=lambda each: each[1][0][0])
        self.decimal_comma = self.mark == ";" and bool(re.search(r"\d,\d", text))
        self.line, cells = self.rows.pop(0)
        self.columns = [_heading(cell) for cell in cells]
        keys = [(_KEYS.get(c.removesuffix("_id")), i) for i, c in enumerate(self.columns)]
        self.level, self.key = min((level, i) for level, i in keys if level)

    def _split(self, text: str, mark: str) -> tuple[str, list[tuple[int, list[str]]]] | None:
        reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            return None
        for first, (_, cells) in enumerate(rows):
            if len(cells) > 1 and any(_heading(c).removesuffix("_id") in _KEYS for c in cells):
                return mark, rows[first:]
        return None

    def column(self, name: str) -> Iterator[_Row]:
        if self.columns.count(name) > 1:
            raise InputError(f"has two columns {name!r}; rename one", self.path, self.line)
        width = len(self.columns)
        for line, cells in self.rows:
            if any(cells[width:]) or any("\n" in cell for cell in self._used(cells, name)):
                raise InputError(
                    "does not fit the header; check its quotes and separators", self.path, line
                )
            key, label, *times = self._used(cells, name)
            if key and _heading(key) != self.columns[self.key]:  # joined tables repeat the header
                value = _value(label, self.path, line, self.decimal_comma)
                when = _times(times, self.path, line) if any(times) else None
                yield _Row(line, "_".join(key.split()), value, when)

    def _used(self, cells: list[str], name: str) -> list[str]:
        wanted = [name, "start", "end"] if {"start", "end"} <= {*self.columns} else [name]
        places = [self.key, *map(self.columns.index, wanted)]
        return [cells[i] if i < len(cells) else "" for i in places]


def _add(
    labels: FactorLabels,
    rows: Iterable[_Row],
    path: Path,
    level: str,
    utterances: Sequence[Utterance],
) -> None:
    """Give each row to the utterances whose id, speaker or recording, by `level`, it names."""
    owners = grouped(utterances, lambda utterance: getattr(utterance, level))
    # A spreadsheet turns the id 007 into 7.
    unpadded = grouped(filter(str.isdigit, owners), lambda key: key.lstrip("0"))
    first: dict[str, _Row] = {}
    unknown = {}
    for row in rows:
        keys = [row.key] if row.key in owners else unpadded.get(row.key.lstrip("0"), [])
        if len(keys) != 1:
            unknown[row.key] = row.line
        elif row.value is None:
            continue
        elif row.times:
            for u in owners[keys[0]]:
                if row.times[1] > u.start and row.times[0] < (u.end or math.inf):
                    labels.spans.setdefault(u.id, []).append(Span(*row.times, row.value))
        elif (earlier := first.setdefault(keys[0], row)).value != row.value:
            cause = f"gives {row.key!r} another label than line {earlier.line} does; keep one"
            raise InputError(cause, path, row.line)
        else:
            labels.whole |= {u.id: row.value for u in owners[keys[0]]}
    if unknown:
        log.warning("%s: %d ids are not in the data: %s", path, len(unknown), some(unknown))
    for spans in labels.spans.values():
        spans.sort(key=lambda span: span.start)


def _warn_of_mixed(name: str, values: list[Value]) -> None:
    words = {value for value in values if isinstance(value, str)}
    if (odd := sorted(w for w in words if re.search(r"\d", w))) and len(words) < len({*values}):
        log.warning("factor %s: these are not numbers, so have no order: %s", name, some(odd))


def read_spans(path: Path, corpus: Corpus, encoding: str | None = None) -> dict[str, list[Span]]:
    """The lines of a CTM file that fall within each utterance, in order of time."""
    labels = FactorLabels()
    _add(labels, _timed(path, encoding, parse=False), path, "recording", corpus.utterances)
    return labels.spans


def read_labels(
    corpus: Corpus, names: Sequence[str], table: Path | None = None, encoding: str | None = None
) -> dict[str, FactorLabels | None]:
    """The labels of each factor; None for a speaking rate that is to be measured."""
    folder, utterances = corpus.path, corpus.utterances
    if table is None and (folder / TABLE).is_file():
        table = folder / TABLE
    sheet = _Sheet(table, encoding) if table else None
    files = [path.name for path in folder.glob("*")] if folder.is_dir() else []
    known = {n[4:] for n in files if n.startswith(("utt2", "spk2"))}
    known |= {n.removesuffix(".ctm") for n in files if n.endswith(".ctm")}
    found: dict[str, FactorLabels | None] = {}
    for name in names:
        labels, sources = FactorLabels(), []
        for file, level, read in (
            (f"spk2{name}", "speaker", _pairs),
            (f"utt2{name}", "id", _pairs),
            (f"{name}.ctm", "recording", _timed),
        ):
            if file in files:
                sources.append(folder / file)
                _add(labels, read(folder / file, encoding), folder / file, level, utterances)
        if sheet and _heading(name) in sheet.columns:
            sources.append(sheet.path)
            _add(labels, sheet.column(_heading(name)), sheet.path, sheet.level, utterances)
        if not sources and name != RATE:
            choices = known.union([RATE], sheet.columns if sheet else ()) - {"", *_KEYS}
            raise InputError(
                f"has no utt2{name}, spk2{name}, {name}.ctm or table column for the factor "
                f"{name!r}; {suggest(name, choices)}",
                folder,
            )
        if sources and not labels.values():
            raise InputError(f"gives no utterance a {name!r} label; check its ids", sources[-1])
        _warn_of_mixed(name, labels.values())
        found[name] = labels if sources else None
    return found
