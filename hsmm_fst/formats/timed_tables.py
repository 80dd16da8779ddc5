"""Rows of start, end and text: Audacity's and HTK's labels, TIMIT's files, and spreadsheets."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.cues import CLOCK, Cue, clock_seconds
from hsmm_fst.formats.spreadsheets import Rows, column, split_rows

Extent = Callable[[], tuple[float, int]]  # gives the recording's seconds and its sample rate

MAX_COLUMNS = 30  # of a table without headings
_HTK_UNIT = 1e-7  # seconds
_TIME = re.compile(rf"{CLOCK}|\d{{1,15}}(?:[.,]\d{{0,20}})?(?:[eE][-+]?\d\d?)?|\.\d{{1,20}}", re.A)
_SCORE = re.compile(r"-\d+(\.\d+)?([eE][-+]?\d+)?|\d+\.\d+([eE][-+]?\d+)?")
_RANGE = re.compile(
    rf"\[?\s*({CLOCK}|\d+\.\d+)s?\s*(?:-*>|[-–])\s*({CLOCK}|\d+\.\d+)s?\s*\]?:?(.*)"
)
_EXACT = rf"{CLOCK}|\d{{1,9}}\.\d{{1,20}}"
_SPEAKER_FIRST = re.compile(  # as in NIST's STM files, which may have a <label> after the times
    rf"(?!\d+[.:]\d)(?:\S+ +){{0,2}}?(\S+) +({_EXACT}) +({_EXACT}) +(?:<[^\s<>]*,[^\s<>]*> +)?(.*)"
)
# Audacity's frequencies, the frame of HTK's master label files, and comments in STM
_NOT_A_ROW = re.compile(r'\\\t.*|#!MLF!#|".*\.(lab|rec)"|\.|;;.*')
_UNIT = r"(_?time)?(_(in_)?(s|secs?|seconds|ms|msec|milliseconds|samples|(hh_)?(mm_)?ss_ms(ec)?))?"
_START, _END = (
    rf"(start|begin|onset|from|tmin|xmin){_UNIT}",
    rf"(end|stop|offset|to|[tx]max){_UNIT}",
)
_TEXT = "text|transcript(ion)?|utterance|sentence|content|speech", "words?|label|annotation"
_SPEAKER = "speaker(_?(id|name))?|spk|who|participant|talker", "tier(_name)?|name"


def parse_timed_table(text: str, path: StrPath, extent: Extent) -> list[Cue] | None:
    """The rows as cues, or None if the text is no such table but, say, words that are numbers."""
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = [(n, line) for n, line in numbered if line and not _NOT_A_ROW.fullmatch(line)]
    if not re.search(r"\d", text) or not lines:
        return None
    for pattern, columns in (_RANGE, (0, 1, 2, None)), (_SPEAKER_FIRST, (1, 2, 3, 0)):
        rows = [
            (n, list(found.groups())) for n, line in lines if (found := pattern.fullmatch(line))
        ]
        is_sure = len(rows) > 1 or (pattern is _RANGE and lines[0][1][0] in "[0")
        if len(rows) == len(lines) and is_sure:
            return _cues(rows, columns, path, extent)
    try:
        rows = split_rows(re.sub(r"(?m)^\\\t.*", "", text), path)
    except InputError:
        rows = []
    if "\t" not in text:
        rows = _with_commas_restored(rows)
    elif len(rows) == 1 and len(rows[0][1]) == 3 and all(map(_is_time, rows[0][1][:2])):
        return _cues(rows, (0, 1, 2, None), path, extent)
    return _headed(rows, path, extent) or _bare(rows, path, extent) or _spaced(lines, path, extent)


def untimed_lines(text: str, path: StrPath) -> str | None:
    """A table that has a column of text but no ends, as lines of `speaker: text`."""
    rows = _with_commas_restored(split_rows(text, path))
    heads = rows[0][1] if rows else []
    said, speaker = column(heads, _TEXT[0]), column(heads, *_SPEAKER)
    if said is None:
        return None
    cells = (cells for _, cells in _padded(rows[1:], len(heads)))
    return "\n".join(c[said] if speaker is None else f"{c[speaker]}: {c[said]}" for c in cells)


def _with_commas_restored(rows: Rows) -> Rows:
    """A table that was typed by hand has no quotes around the commas in its last column."""
    filled = [cells for _, cells in rows if sum(map(bool, cells)) > 2]
    last = min(map(len, filled), default=1) - 1
    if not filled or any(_is_time(cells[last]) for cells in filled):
        return rows
    return [
        (n, [*c[:last], ", ".join(filter(None, c[last:]))] if c[last + 1 :] else c) for n, c in rows
    ]


def _headed(rows: Rows, path: StrPath, extent: Extent) -> list[Cue] | None:
    for at, (_, heads) in enumerate(rows[:10]):
        start, end, length = (column(heads, name) for name in (_START, _END, f"dur(ation)?{_UNIT}"))
        last = length if end is None else end
        if start is None or last is None:
            continue
        body = _padded([row for row in rows[at + 1 :] if row[1] != heads], len(heads))
        if not any(re.search(r"\d", cells[start]) for _, cells in body):
            continue  # `start, stop, go`
        said = column(heads, *_TEXT)
        speaker = column(heads, *_SPEAKER)
        if said is None:
            said = _wordiest(body, [at for at in range(len(heads)) if at != speaker])
        if said is None:
            raise InputError("has no column of words; head one `text`", path)
        unit = (
            0.001 if re.search(r"(?i)(?<![a-z.])(ms|msec|milliseconds)\b", heads[start]) else None
        )
        columns = start, last, said, speaker
        return _cues(body, columns, path, extent, unit, lengths=end is None)
    return None


def _bare(rows: Rows, path: StrPath, extent: Extent) -> list[Cue] | None:
    """Without headings that we know, the times are the first two columns that can be."""
    timed = [at for at, (_, cells) in enumerate(rows) if sum(map(_is_time, cells)) > 1]
    if not timed or timed[0] > 5 or len(timed) < 0.6 * (len(rows) - timed[0]):
        return None
    width = min(max(len(cells) for _, cells in rows), MAX_COLUMNS)
    sample = _padded([rows[at] for at in timed], width)
    times = {
        at: [clock_seconds(cells[at]) for _, cells in sample]
        for at in range(width)
        if all(_is_time(cells[at]) for _, cells in sample)
    }
    others = [at for at in range(width) if at not in times and any(c[at] for _, c in sample)]
    first = min(times, default=0)  # of three, it may number the rows or the speakers
    counts = len(times) > 2 and all(cells[first].isdigit() for _, cells in sample)
    if counts and max(times[first]) <= len(sample) + 9 and len(set(times.pop(first))) < len(sample):
        others.insert(0, first)
    pairs = (
        (a, b)
        for a, b in combinations(times, 2)
        if 2 * sum(x < y - 0.002 for x, y in zip(times[a], times[b], strict=True)) > len(sample)
    )
    pair = next(pairs, None)
    if pair is None and list(times) == [0, 1] and times[0] == times[1] and len(sample) > 1:
        raise InputError("has labels at points; give each a start and an end", path)
    said = _wordiest(sample, others)
    if said is None and list(times) == [0, 1, 2] and "." in sample[0][1][0]:  # spoken numbers
        said = 2
    if pair is None or said is None:
        return None
    if all(cells[at].isdigit() for _, cells in sample for at in pair) and len(sample) < 2:
        return None  # `1, 2, 3, go`; if they are times, the next reader finds them
    names = [at for at in others if at < said]
    kinds = {at: len({cells[at] for _, cells in sample}) for at in names}
    few = [at for at in names if kinds[at] < len(sample) or len(sample) < 4]
    speaker = next((at for at in few if kinds[at] > 1), few[0] if few else None)
    # Above the first whole row are titles and headings, or rows with a fault to report.
    padded = enumerate(_padded(rows, width))
    body = [row for at, row in padded if at >= timed[0] or any(_is_time(row[1][c]) for c in pair)]
    return _cues(body, (*pair, said, speaker), path, extent)


def _spaced(lines: list[tuple[int, str]], path: StrPath, extent: Extent) -> list[Cue] | None:
    """Two times and a label, between spaces. HTK may add a score, and then a word to a phone."""
    rows = [(number, line.split()) for number, line in lines]
    timed = [fields for _, fields in rows if len(fields) > 1 and all(map(_is_time, fields[:2]))]
    if len(timed) <= 0.6 * len(rows) or any(fields[1].endswith(",") for fields in timed):
        return None
    spans = [(clock_seconds(fields[0]), clock_seconds(fields[1])) for fields in timed]
    if all(fields[0].isdigit() and fields[1].isdigit() for fields in timed):
        # Spoken numbers come in any order, and would be tiny stretches if they counted samples.
        in_order = all(a <= b for a, b in spans) and all(a <= b for a, b in pairwise(spans))
        has_words = any(not _is_time(field) for fields in timed for field in fields[2:])
        if not (in_order and has_words and (len(rows) > 1 or spans[0][1] - spans[0][0] > 2500)):
            return None
    elif len(rows) == 1 and not spans[0][0] < spans[0][1] <= extent()[0] + 0.5:
        return None
    labelled = [fields for fields in timed if len(fields) > 2]
    is_htk = timed[-1][1].isdigit() and spans[-1][1] >= 1e5
    for at in (3, -1) if is_htk and all(len(fields) > 3 for fields in labelled) else ():
        scores = [fields[at] for fields in labelled]
        if all(_is_time(score.lstrip("-")) for score in scores) and any(
            map(_SCORE.fullmatch, scores)
        ):
            for fields in labelled:
                del fields[at]
                fields[3:] = (field for field in fields[3:] if not _SCORE.fullmatch(field))
            break
    widths = {len(fields) for _, fields in rows}
    two_levels = widths == {3, 4} and is_htk and len(rows[0][1]) == 4
    if two_levels and spans[-1][1] / len(rows) * _HTK_UNIT < 0.25:
        words: Rows = []
        for number, (start, end, _, *word) in rows:
            if word:
                words.append((number, [start, end, *word]))
            words[-1][1][1] = end
        rows = words
    rows = [(number, [*fields[:2], " ".join(fields[2:])]) for number, fields in rows]
    return _cues(_padded(rows, 3), (0, 1, 2, None), path, extent)


def _cues(
    rows: Rows,
    columns: tuple[int, int, int, int | None],
    path: StrPath,
    extent: Extent,
    unit: float | None = None,
    lengths: bool = False,
) -> list[Cue]:
    """`columns` are those of the start, the end (or the length), the text and the speaker."""
    first, last, said, speaker = columns
    cues, whole = [], True
    for number, cells in rows:
        times = cells[first], cells[last]
        if not all(map(_is_time, times)):
            if not cells[said] and not any(times):
                continue
            cause = "lacks a start or an end; give seconds like 1.25, or times like 0:01:02.5"
            raise InputError(cause, path, number)
        start, end = map(clock_seconds, times)
        end += start * lengths
        if end < start:
            raise InputError("ends before it starts; correct the times", path, number)
        whole = whole and all(map(str.isdigit, times))
        cues.append(Cue(start, end, cells[said], "" if speaker is None else cells[speaker]))
    if unit is None:
        unit = _unit(max(cue.end for cue in cues), *extent()) if whole and cues else 1.0
    scaled = (
        Cue(round(a * unit, 9), round(z * unit, 9), said, who) for a, z, said, who, *_ in cues
    )
    return [cue for cue in scaled if cue.text.strip()]


def _unit(last: float, seconds: float, rate: int) -> float:
    """Whole numbers count the longest unit in which they fit the recording, give or take."""
    units = 1.0, 0.001, 1 / rate, 1 / max(rate, 16000)
    return next((unit for unit in units if last * unit <= 1.5 * seconds + 1), _HTK_UNIT)


def _is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def _padded(rows: Rows, width: int) -> Rows:
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _wordiest(rows: Rows, columns: Sequence[int]) -> int | None:
    """The column with the most words that are not numbers; of equals, the last."""
    words = {at: sum(len(c[at].split()) for _, c in rows if not _is_time(c[at])) for at in columns}
    return max((at for at in reversed(columns) if words[at]), key=words.__getitem__, default=None)
