"""Rows of start, end and text: Audacity's and HTK's labels, TIMIT's files, and spreadsheets."""

import logging
import re
from collections.abc import Sequence
from itertools import combinations, pairwise

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats import columns
from hsmm_fst.formats.columns import column, padded
from hsmm_fst.formats.cues import ARROW, CLOCK, NO_TIME, TIME_CODE, Cue
from hsmm_fst.formats.spreadsheets import Row, Table, split_table
from hsmm_fst.formats.table_times import HTK_UNIT, Extent, cell_seconds, is_time, timed_cues
from hsmm_fst.formats.timed_json import json_table

MAX_COLUMNS = 30  # of a table without headings
_SCORE = re.compile(r"-\d+(\.\d+)?([eE][-+]?\d+)?|\d+\.\d+([eE][-+]?\d+)?")
_RANGE = re.compile(
    rf"[\[(]?\s*({CLOCK}|\d+\.\d+)s?\s*{ARROW}\s*({CLOCK}|\d+\.\d+)s?\s*[\])]?:?()(.*)"
)
_EXACT = rf"{CLOCK}|\d{{1,9}}\.\d{{1,20}}"
_SPEAKER_FIRST = re.compile(  # as in NIST's STM files, which may have a <label> after the times
    rf"(?!\d+[.:]\d)(?:\S+ +){{0,2}}?(\S+) +({_EXACT}) +({_EXACT}) +(?:<[^\s<>]*,[^\s<>]*> +)?(.*)"
)
# Audacity's frequencies, the frame of HTK's master label files, and comments in STM
_NOT_A_ROW = re.compile(r'\\\t.*|#!MLF!#|".*\.(lab|rec)"|\.|;;.*')

log = logging.getLogger(__name__)


def parse_table(text: str, path: StrPath, extent: Extent) -> list[Cue] | None:
    """The rows as cues, or None if the text is no table but, say, words that are numbers."""
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = [(n, line) for n, line in numbered if line and not _NOT_A_ROW.fullmatch(line)]
    table = json_table(text, path) or split_table(re.sub(r"(?m)^\\\t.*", "", text))
    if (cues := _headed(table, path, extent)) is not None or not re.search(r"\d", text):
        return cues
    rows = _ranges(lines)
    if not rows and (cues := _bare(table, path, extent)) is not None:
        return cues
    rows = rows or _spaced(lines, extent)
    return timed_cues(rows, extent) if rows else None


def _ranges(lines: Sequence[tuple[int, str]]) -> list[Row]:
    """Lines of `[start --> end] text`, or of `speaker start end text`."""
    for pattern, order in (_RANGE, (1, 2, 4, 3)), (_SPEAKER_FIRST, (2, 3, 4, 1)):
        matches = [pattern.fullmatch(line) for _, line in lines]
        count = sum(map(bool, matches))
        is_sure = count > 1 or (count and pattern is _RANGE and lines[0][1][0] in "[0")
        if is_sure and count > 0.6 * len(lines):
            rows: list[Row] = []
            for (number, line), found in zip(lines, matches, strict=True):
                if found:
                    rows.append(Row(number, list(found.group(*order))))
                elif rows and not re.search(r"\d[:.]\d", line):  # the text goes on
                    rows[-1].cells[2] += f"\n{line}"
                else:
                    rows.append(Row(number, ["", "", line, ""]))
            return rows
    return []


def _headed(table: Table, path: StrPath, extent: Extent) -> list[Cue] | None:
    """A table with headings that we know. Without ends, its rows are turns with no times."""
    for at, (line, headings) in enumerate(table.rows[:-1][:10]):
        start, end = column(headings, columns.START), column(headings, columns.END)
        last = column(headings, columns.DURATION) if end is None else end
        body = [row for row in table.rows[at + 1 :] if row.cells != headings]
        if start is not None and last is not None:
            starts = [cell for row in body for cell in row.cells[start : start + 1] if cell]
            if 2 * sum(bool(re.search(r"\d", cell)) for cell in starts) >= max(len(starts), 1):
                rows = _arranged(table._replace(rows=body), headings, (start, last), path)
                return timed_cues(rows, extent, (headings[start], headings[last]))
        elif column(headings, columns.TEXT) is not None and body:
            if _bare_times(body):
                return None
            is_table = line is None or str(path).lower().endswith((".csv", ".tsv", ".xlsx"))
            # In a .txt file, `time, speech, money` is more likely a list of words.
            known = columns.TEXT, columns.SPEAKER, columns.START, "time(stamp|code)?|id|"
            are_known = len(headings) > 1 and all(column([h], *known) == 0 for h in headings[:9])
            if is_table or are_known:
                rows = _arranged(table._replace(rows=body), headings, (), path)
                return [Cue(NO_TIME, NO_TIME, said, who, line) for line, (said, who) in rows]
    return None


def _bare(table: Table, path: StrPath, extent: Extent) -> list[Cue] | None:
    """A table whose times are found by their values, since it has no headings that we know."""
    rows = table.rows
    if table.delimiter == "\t" and len(rows) == 1 and len(cells := rows[0].cells) == 3:
        return timed_cues(padded(rows, 4), extent) if all(map(is_time, cells[:2])) else None
    if not (pair := _bare_times(rows)):
        return None
    rows = padded(rows, pair[1] + 1)
    # Above the first row with a time are titles and headings.
    first = next(at for at, row in enumerate(rows) if any(is_time(row.cells[c]) for c in pair))
    body = rows[first:]
    widths = [len(cells) for _, cells in body if not all(is_time(c) or not c for c in cells)]
    if pair[0] == pair[1]:
        raise InputError("has labels at points; give each a start and an end", path)
    if not widths:  # only numbers, which may be spoken ones
        is_labels = pair == (0, 1) and "." in body[0].cells[0] and len(body[0].cells) == 3
        return timed_cues(padded(body, 4), extent) if is_labels else None
    headings = [""] * (min(widths) if table.may_split_text else max(widths))
    if first and all(rows[first - 1].cells[at] for at in pair):
        headings = padded(rows[first - 1 : first], len(headings))[0].cells
    arranged = _arranged(table._replace(rows=body), headings, pair, path)
    return timed_cues(arranged, extent, (headings[pair[0]], ""))


def _bare_times(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The first two columns that can be starts and ends; one twice, if all are points."""
    timed = [at for at, (_, cells) in enumerate(rows) if sum(map(is_time, cells)) > 1]
    if not timed or timed[0] > 5 or len(timed) < 0.6 * (len(rows) - timed[0]):
        return None
    width = min(max(len(cells) for _, cells in rows), MAX_COLUMNS)
    sample = [cells for _, cells in padded([rows[at] for at in timed], width)]
    times = {
        at: [cell_seconds(cells[at]) if is_time(cells[at]) else NO_TIME for cells in sample]
        for at in range(width)
        if sum(is_time(cells[at]) for cells in sample) > 0.8 * len(sample)
    }
    first = min(times, default=0)  # of three, it may number the rows or the speakers
    counts = len(times) > 2 and all(cells[first].isdigit() for cells in sample)
    if counts and max(times[first]) <= len(sample) + 9:
        del times[first]
    for a, b in combinations(times, 2):
        if len(sample) == 1 and sample[0][a].isdigit() and sample[0][b].isdigit():
            return None  # `1, 2, 3, go`; if they are times, `_spaced` finds them
        are_codes = re.fullmatch(TIME_CODE, sample[0][a]) and re.fullmatch(TIME_CODE, sample[0][b])
        ordered = sum(x < y - 0.002 for x, y in zip(times[a], times[b], strict=True))
        if are_codes or 2 * ordered > len(sample):
            return a, b
    return (0, 0) if list(times) == [0, 1] and times[0] == times[1] and len(sample) > 1 else None


def _arranged(table: Table, headings: list[str], times: Sequence[int], path: StrPath) -> list[Row]:
    """Rows of the columns `times`, the text and the speaker."""
    width = len(headings)
    rows = padded(table.rows, width)
    regular = [row for row in rows if not any(row.cells[width:])] or rows
    others = [at for at in range(width) if at not in times]
    said = columns.text_columns(headings, regular, others, path)
    if not said:
        raise InputError("has no column of words; head one `text`", path)
    if len(said) == 1 and table.may_split_text:
        rows = columns.rejoined(rows, width, said[0], path)
    headless = [at for at in others if at > said[-1] and not headings[at] and headings[said[-1]]]
    if lines := [str(n) for n, c in rows if any(c[width:]) or any(c[at] for at in headless)]:
        log.warning("%s: left out the cells under no heading, on lines %s", path, some(lines))
    if len(said) > 1:
        return [
            Row(line, [*(cells[at] for at in times), cells[own], headings[own] or str(own + 1)])
            for line, cells in rows
            for own in said
        ]
    is_known = column(headings, columns.TEXT, columns.WORD) is not None
    labels = [at for at in others if at < said[0] and not is_known]
    speaker = columns.speaker_column(headings, regular, labels)
    unused = (at for at in others if at not in (*said, speaker, *headless) and not is_known)
    if passed := [str(at + 1) for at in unused if not all(is_time(c[at] or "0") for _, c in rows)]:
        what = "took column %d for the words, and passed over %s; if that is wrong, head one `text`"
        log.warning("%s: " + what, path, said[0] + 1, some(passed))
    kept = (*times, *said)
    return [
        Row(line, [*(cells[at] for at in kept), "" if speaker is None else cells[speaker]])
        for line, cells in rows
    ]


def _spaced(lines: Sequence[tuple[int, str]], extent: Extent) -> list[Row]:
    """Two times and a label, between spaces. HTK may add a score, and then a word to a phone."""
    rows = [(number, line.split()) for number, line in lines]
    timed = [fields for _, fields in rows if len(fields) > 1 and all(map(is_time, fields[:2]))]
    if len(timed) <= 0.6 * len(rows) or any(fields[1].endswith(",") for fields in timed):
        return []
    spans = [(cell_seconds(fields[0]), cell_seconds(fields[1])) for fields in timed]
    if all(fields[0].isdigit() and fields[1].isdigit() for fields in timed):
        # Spoken numbers come in any order, and would be tiny stretches if they counted samples.
        in_order = all(a <= b for a, b in spans) and all(a <= b for a, b in pairwise(spans))
        has_words = any(not is_time(field) for fields in timed for field in fields[2:])
        if not (in_order and has_words and (len(rows) > 1 or spans[0][1] - spans[0][0] > 2500)):
            return []
    elif len(rows) == 1 and not spans[0][0] < spans[0][1] <= extent()[0] + 0.5:
        return []
    labelled = [fields for fields in timed if len(fields) > 2]
    is_htk = timed[-1][1].isdigit() and spans[-1][1] >= 1e5
    for at in (3, -1) if is_htk and all(len(fields) > 3 for fields in labelled) else ():
        scores = [fields[at] for fields in labelled]
        if all(is_time(score.lstrip("-")) for score in scores) and any(
            map(_SCORE.fullmatch, scores)
        ):
            for fields in labelled:
                del fields[at]
                fields[3:] = (field for field in fields[3:] if not _SCORE.fullmatch(field))
            break
    widths = {len(fields) for _, fields in rows}
    two_levels = widths == {3, 4} and is_htk and len(rows[0][1]) == 4
    if two_levels and spans[-1][1] / len(rows) * HTK_UNIT < 0.25:
        words: list[tuple[int, list[str]]] = []
        for number, (start, end, _, *word) in rows:
            if word:
                words.append((number, [start, end, *word]))
            words[-1][1][1] = end
        rows = words
    return [Row(n, [*(*fields, "")[:2], " ".join(fields[2:]), ""]) for n, fields in rows]
