"""The cue, which every form of transcript is read into, and the ways in which times are written."""

import math
import re
from typing import NamedTuple

from hsmm_fst.base.errors import InputError

NO_TIME = math.nan
TIME_CODE = r"\d\d?[:;]\d\d[:;]\d\d[:;]\d\d(?!\d)"  # hours, minutes, seconds and frames
CLOCK = (
    rf"(?:{TIME_CODE}|\d\d?:\d\d:\d\d:\d{{3}}"
    r"|(?:\d{1,3}:)?\d{1,3}:\d{1,2}(?:[.,]\d{1,9})?)"
)
ARROW = r"(?:[-‐–—−=]{0,4} ?(?:>>?|&gt;)|[-‐–—−]{1,3}|[→⟶⇒➔~～])"


class Cue(NamedTuple):
    """A stretch of a transcript. Times are seconds from the start of the recording."""

    start: float  # both are NO_TIME if the transcript does not say
    end: float
    text: str  # of one or more lines
    speaker: str = ""
    line: int | None = None  # in its file
    fault: str = ""  # why it cannot be used, and the remedy

    @property
    def is_timed(self) -> bool:
        return not math.isnan(self.start + self.end)


class NotATranscript(InputError):
    """A file that is named like a transcript but gives no words, so that another may be tried."""


def clock_seconds(clock: str) -> float:
    """`1:02:03,5`, `1:02:03:500`, `62:03.5` or `3723.5` in seconds.

    A time code gives NO_TIME, because it says neither the frame rate nor where its count starts.
    """
    if re.fullmatch(TIME_CODE, clock):
        return NO_TIME
    fields = reversed(re.sub(r",|:(?=\d{3}$)", ".", clock).split(":"))
    return round(sum(float(field) * 60**place for place, field in enumerate(fields)), 9)


def format_clock(seconds: float, point: str = ".") -> str:
    minutes, rest = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest // 1000:02}{point}{rest % 1000:03}"
