"""The times in the cells of a table: how they are written, and which unit they count."""

import re
from collections.abc import Callable, Sequence
from statistics import median

from hsmm_fst.formats import columns
from hsmm_fst.formats.columns import column
from hsmm_fst.formats.cues import CLOCK, NO_TIME, Cue, clock_seconds
from hsmm_fst.formats.spreadsheets import Row

Extent = Callable[[], tuple[float, int]]  # gives the recording's seconds and its sample rate

HTK_UNIT = 1e-7  # seconds
_LONGEST_ROW = 100  # seconds; if most rows seem longer, their fractions may be of another unit
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3}){0,3})((?!\2)[.,]\d{1,9})?")
_TIME = re.compile(
    rf"{CLOCK}|\d{{1,15}}(?:[.,]\d{{0,20}})?(?:[eE][-+]?\d\d?| ?m?s)?|\.\d{{1,20}}", re.ASCII
)
_BAD_TIMES = "lacks a start or an end; give seconds like 1.25, or times like 0:01:02.5"


def timed_cues(
    rows: Sequence[Row], extent: Extent, headings: tuple[str, str] = ("", "")
) -> list[Cue]:
    """From rows of start, end, text and speaker. `headings` are those of the first two."""
    units = [_named_unit(heading, extent) for heading in headings]
    written = [cell for _, cells in rows for cell in cells[:2] if is_time(cell)]
    are_grouped = _have_thousands(rows, units[0] == 0.001)
    is_duration = column(headings[1:], columns.DURATION) is not None
    cues = []
    for line, (first, last, said, speaker, *_) in rows:
        if is_time(first) and is_time(last):
            start, end = cell_seconds(first, are_grouped), cell_seconds(last, are_grouped)
            cues.append(Cue(start, end, said, speaker, line))
        else:  # the words of a short row may have slipped into the place of its times
            words = said or " ".join(cell for cell in (first, last) if not is_time(cell)).strip()
            cues.append(Cue(0, 0, words, line=line, fault=_BAD_TIMES))
    timed = [cue for cue in cues if not cue.fault]
    if any(re.search("[:;s]", time) for time in written) or not timed:  # they show their unit
        units = [1.0, 1.0]
    are_whole = are_grouped or all(time.isdigit() for time in written)
    first_unit = units[0] or _fitting_unit(timed, are_whole, extent)
    scaled = []
    for cue in cues:
        start, end = cue.start * first_unit, cue.end * (units[1] or first_unit)
        end += start * is_duration
        scaled.append(cue._replace(start=round(start, 9), end=round(end, 9)))
    return [cue for cue in scaled if cue.text.strip()]


def _have_thousands(rows: Sequence[Row], are_milliseconds: bool) -> bool:
    """Whether `2,250` is a whole number: so says the unit, or a row that runs to it from `500`."""
    spans = [cells[:2] for _, cells in rows if all(map(is_time, cells[:2]))]
    times = [time for span in spans for time in span]
    if not all(re.fullmatch(r"\d{1,3}", time) or _GROUPED.fullmatch(time) for time in times):
        return False
    rising = (cell_seconds(z) < int(a) < cell_seconds(z, True) for a, z in spans if len(a) == 3)
    return are_milliseconds or any(rising)


def _named_unit(heading: str, extent: Extent) -> float | None:
    """The seconds in the unit that a heading names. Frames are of unknown length."""
    units = {rf"(?<!ss_){columns.MILLISECONDS}": 0.001, "_min(ute)?s?": 60.0, "frames?": NO_TIME}
    units |= {r"_([uµμ]s|micro\w+)": 1e-6, r"_(cs|centi\w+)": 0.01, r"_(ns|nano\w+)": 1e-9}
    plain = columns.plain_heading(heading)
    if re.search("_samples?$", plain):
        return 1 / extent()[1]
    return next((unit for name, unit in units.items() if re.search(f"{name}$", plain)), None)


def _fitting_unit(cues: Sequence[Cue], are_whole: bool, extent: Extent) -> float:
    """Numbers count the longest unit in which they fit the recording, give or take a few rows."""
    if not are_whole and median(cue.end - cue.start for cue in cues) < _LONGEST_ROW:
        return 1.0
    seconds, rate = extent()
    ends = sorted(cue.end for cue in cues)
    last = ends[-1 - (len(ends) + 7) // 10]
    units = 1.0, 0.001, 1 / rate, 1 / max(rate, 16000)
    return next((unit for unit in units if last * unit <= 1.5 * seconds + 1), HTK_UNIT)


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell) or _GROUPED.fullmatch(cell))


def cell_seconds(cell: str, is_grouped: bool = False) -> float:
    """The number in a cell. Alone, the comma or the point in `1,234` is a decimal one."""
    found = _GROUPED.fullmatch(cell)
    if found and (is_grouped or not _TIME.fullmatch(cell)):
        cell = found[1].replace(found[2], "") + (found[3] or "")
    return clock_seconds(cell.rstrip(" ms")) / (1000 if cell.endswith("ms") else 1)
