"""Subtitles: SubRip and WebVTT in and out; SubViewer, SubStation Alpha, MicroDVD and TTML in.

Each parser gives None for text of another form, and leaves the styling in the cues.
"""

import html
import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.cues import ARROW, CLOCK, NO_TIME, Cue, clock_seconds, format_clock
from hsmm_fst.formats.xml_trees import parse_xml, root_name

_TIMING = re.compile(  # a number may stand before the times, and a position after them
    rf"(?:\d+ +)?[\[(]?({CLOCK})(?:\s*{ARROW}\s*|\s*,\s*(?=\d+:\d\d:)|\s+(?=\d+[:;]\d\d[:;]))"
    rf"({CLOCK})[\])]?(?:\s+\w+:\S+)*"
)
_BAD_TIMING = re.compile(
    r"-?\d+[:.]\S{0,30}\s*-{1,4}>\s*+\S*(\s+\w+:\S+)*|\S{0,30}\s*-{1,4}>\s*\d+:\d\S*"
)
_STRAY_TIME = re.compile(r"\d+: ?\d\d(: ?\d\d)?[.,]\d{3}(?!\d)")  # may open a line of bad times
_UNPADDED = re.compile(r"(?m)^\d:(\d:\d\d?|\d\d:\d)\.\d+ -->")
_NOT_A_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)|\[INFORMATION\]")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s([^<>]*)>")
_FRAMES = re.compile(r"\s*[{[](\d{1,9})(?:\}\{|\]\[)(\d{0,9})[}\]](.*)")
_EVENT_FIELDS = "layer,start,end,style,name,marginl,marginr,marginv,effect,text"
_STYLING = re.compile(r"\\(?=[Nnh])|\{(?=\\|/?\w[:}])|\[(?=/?[biu]\]|br\])")  # how it may start
_BAD_TIMES = "expected times like `00:01:02,500 --> 00:01:04,000`"


def parse_subtitles(text: str, path: StrPath) -> list[Cue] | None:
    """Cues that are a line of times with their text below it: SubRip, WebVTT and SubViewer.

    A cue with several voices goes to the first.
    """
    lines = [line.strip() for line in text.split("\n")]
    filled = [number for number, line in enumerate(lines, 1) if line]
    is_vtt = text.lstrip().startswith("WEBVTT")
    timed = [line for n in filled[:20] if _is_timing(line := lines[n - 1])]
    # One line such as `10:30 - 11:00` may be speech.
    if not (is_vtt or len(timed) > 1 or any(re.match(r".*>|\W?00?:", line) for line in timed)):
        return None
    # Where every line end is doubled, it takes two blank lines to part the cues.
    spacing = min((b - a for a, b in pairwise(filled)), default=1) if timed else 1
    blocks: list[tuple[Cue, list[str]]] = []
    passing, count = False, 0
    seconds = _unpadded_seconds if _UNPADDED.search(text) else clock_seconds
    for before, number, after in zip([-9, *filled], filled, [*filled[1:], 0], strict=False):
        line, opens_block = lines[number - 1], number - before > spacing
        is_before_times = after and (_is_timing(s := lines[after - 1]) or _STRAY_TIME.match(s))
        is_above_times = is_before_times and after - number == spacing
        is_id = (is_above_times and is_vtt and opens_block) or (
            line.isdecimal() and (is_above_times or (is_before_times and opens_block))
        )
        is_next_number = opens_block and count and line == str(count + 1)
        if timing := _TIMING.fullmatch(line):
            blocks.append((Cue(seconds(timing[1]), seconds(timing[2]), "", line=number), []))
            passing = False
        elif is_id:
            count = int(line) if re.fullmatch("[0-9]{1,9}", line) else 0
        elif _BAD_TIMING.fullmatch(line) or _STRAY_TIME.match(line) or is_next_number:
            may_have_words = not (is_next_number or _BAD_TIMING.fullmatch(line))
            blocks.append((Cue(0, 0, "", line=number, fault=_BAD_TIMES), [line] * may_have_words))
            passing, count = False, count + bool(is_next_number)
        elif opens_block and (is_vtt or not blocks) and _NOT_A_CUE.match(line):
            passing = True
        elif not passing:
            blocks = blocks or [(Cue(0, 0, "", line=number, fault=_BAD_TIMES), [])]
            blocks[-1][1].append(line)
    cues = []
    for cue, own in blocks:
        voice = _VOICE.search(said := "\n".join(own))
        speaker = html.unescape(voice[1]).strip() if voice else ""
        cues.append(cue._replace(text=_VOICE.sub("\n", said).strip(), speaker=speaker))
    return cues


def _is_timing(line: str) -> bool:
    return bool(_TIMING.fullmatch(line) or _BAD_TIMING.fullmatch(line))


def _unpadded_seconds(clock: str) -> float:
    """Teams pads no field with zeros, so its `0:0:3.70` is 3 seconds and 70 milliseconds."""
    whole, _, milliseconds = clock.partition(".")
    return clock_seconds(f"{whole}.{milliseconds:0>3}" if milliseconds else clock)


def parse_substation(text: str, path: StrPath) -> list[Cue] | None:
    """The `Dialogue` lines of a .ass or .ssa file, without their overrides, notes and drawings."""
    if not re.match(r"(?i)\s*\[(script info|events)\]", text):
        return None
    cues, fields = [], _EVENT_FIELDS.split(",")
    for number, line in enumerate(text.split("\n"), 1):
        kind, _, rest = line.strip().partition(":")
        if kind.lower() == "format" and "start" in rest.lower():
            fields = rest.lower().replace(" ", "").replace("actor", "name").split(",")
        elif kind.lower() == "dialogue":
            values = map(str.strip, rest.split(",", len(fields) - 1))
            event = dict(zip(fields, values, strict=False))
            times = event.get("start", ""), event.get("end", "")
            if "text" in event and all(re.fullmatch(CLOCK, time) for time in times):
                said = re.sub(r"\{[^{}]*\\p[1-9][^{}]*\}[^{]*|\{[^{}]*\}", "", event["text"])
                start, end = map(clock_seconds, times)
                cues.append(Cue(start, end, said, event.get("name", ""), number))
            else:
                cues.append(Cue(0, 0, rest, line=number, fault="expected times like 0:01:02.50"))
    return cues


def parse_microdvd(text: str, path: StrPath) -> list[Cue] | None:
    """Lines of `{first frame}{last frame}text`. They have times if the first is the frame rate.

    MPL2 has square brackets, and counts tenths of a second.
    """
    if not _FRAMES.match(text):
        return None
    cues, rate = [], 10.0 if text.lstrip().startswith("[") else NO_TIME
    for number, line in enumerate(text.split("\n"), 1):
        if not (found := _FRAMES.match(line)):
            cues.append(Cue(0, 0, line, line=number, fault="expected `{frame}{frame}text`"))
        elif int(found[1]) <= 1 and re.fullmatch(r"[1-9]\d([.,]\d+)?", found[3].strip()):
            rate = clock_seconds(found[3])
        else:
            start, end = (int(frame) / rate if frame else NO_TIME for frame in found.group(1, 2))
            cues.append(Cue(start, end, found[3], line=number))
    return cues


def parse_ttml(text: str, path: StrPath) -> list[Cue] | None:
    """The paragraphs of a .ttml or .dfxp file. Those that count frames or ticks have no times."""
    if root_name(text) != "tt":
        return None
    cues = []
    root = parse_xml(text, path)
    # Times count from the start of their division. Where that also has an end, writers differ.
    opened = (div for div in root.iter("div") if "begin" in div.attrib and "end" not in div.attrib)
    origins = {child: _ttml_time(div.attrib["begin"]) for div in opened for child in div}
    for paragraph in root.iter("p"):
        for element in paragraph.iter():
            element.text = "\n" if element.tag == "br" else re.sub(r"\s+", " ", element.text or "")
            element.tail = re.sub(r"\s+", " ", element.tail or "")
        start, end, length = (_ttml_time(paragraph.get(key, "")) for key in ("begin", "end", "dur"))
        end = start + length if "dur" in paragraph.attrib else end
        origin = origins.get(paragraph, 0)
        cues.append(Cue(origin + start, origin + end, "".join(paragraph.itertext())))
    return cues


def _ttml_time(value: str) -> float:
    found = re.fullmatch(rf"({CLOCK}|\d+(?:\.\d+)?(?=m?s))(m?)s?", value)
    return clock_seconds(found[1]) / (1000 if found[2] else 1) if found else NO_TIME


def write_subtitles(path: StrPath, cues: Iterable[Cue]) -> None:
    """Write WebVTT if `path` ends in .vtt, and otherwise SubRip. No text becomes markup."""
    is_vtt = Path(path).suffix == ".vtt"
    blocks = ["WEBVTT\n"] if is_vtt else []
    for number, (start, end, text, speaker, *_) in enumerate(sorted(cues), 1):
        times = " --> ".join(format_clock(time, "." if is_vtt else ",") for time in (start, end))
        text = "\n".join(filter(None, map(str.strip, text.splitlines())))
        if is_vtt:
            voice = f"<v {html.escape(' '.join(speaker.split()), False)}>" if speaker else ""
            text = _STYLING.sub(lambda sign: f"&#{ord(sign[0])};", html.escape(text, False))
            blocks.append(f"{times}\n{voice}{text}\n")
        else:  # SubRip has no escapes, so a word joiner, which is invisible, breaks up the signs
            text = re.sub(rf"{_STYLING.pattern}|<|-(?=>)|&(?=#?\w+;)", "\\g<0>\u2060", text)
            blocks.append(f"{number}\n{times}\n{text}\n")
    write_text(path, "\n".join(blocks) + "\n")
