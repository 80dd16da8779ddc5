"""Subtitles: SubRip (.srt) and WebVTT in and out, and YouTube's SubViewer (.sbv) in."""

import html
import re
from collections.abc import Iterable
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.cues import CLOCK, Cue, clock_seconds, format_clock

_TIMING = re.compile(rf"({CLOCK})(?:\s*-+>\s*|,(?=\d+:\d\d:))({CLOCK})((?:\s+\w+:\S+)*)")
_NOT_A_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s([^<>]*)>")
_MARKUP = re.compile(
    r"<rt>[^<>]*</rt>|</?(?:[biuscv]|em|strong|span|font|lang|ruby|rt)(?:[\s.][^<>]*)?>"
    r"|<[\d:.]+>|\{\\[^{}]*\}|[♪♫]",
    re.IGNORECASE,
)


def are_subtitles(text: str) -> bool:
    lines = text[:10_000].strip().split("\n")
    return lines[0].startswith("WEBVTT") or any(_TIMING.fullmatch(s.strip()) for s in lines[:10])


def parse_subtitles(text: str, path: StrPath) -> list[Cue]:
    """The cues without their markup. A WebVTT cue with several voices goes to the first."""
    blocks: list[tuple[float, float, list[str]]] = []
    lines = ["", *(line.strip() for line in text.split("\n")), ""]
    is_vtt, passing = text.lstrip().startswith("WEBVTT"), False
    for number, line in enumerate(lines[1:-1], 1):
        opens_block = not lines[number - 1]
        if timing := _TIMING.fullmatch(line):
            start, end = clock_seconds(timing[1]), clock_seconds(timing[2])
            if end < start:
                raise InputError("a subtitle ends before it starts; correct it", path, number)
            blocks.append((start, end, []))
            passing = False
        elif "-->" in line and line[0] in "-0123456789":
            raise InputError("expected times like `00:01:02,500 --> 00:01:04,000`", path, number)
        elif opens_block and line and is_vtt and _NOT_A_CUE.match(line):
            passing = True
        elif line and blocks and not passing:
            is_id = line.isdigit() or (is_vtt and opens_block)
            if not (is_id and _TIMING.fullmatch(lines[number + 1])):
                blocks[-1][2].append(line)
    if text.strip() and not blocks and not is_vtt:
        raise InputError("has no subtitles; name a plain transcript .txt", path)
    # Automatic captions roll: each shows the last line of the one before above its own.
    rolling = bool(re.search(r"<[\d:.]+><c>", text))
    cues, shown = [], ""
    for start, end, own in blocks:
        if rolling and own:
            repeated, shown = _plain(own[0]) == shown, _plain(own[-1])
            own = own[repeated:]
        joined = "\n".join(own)
        voice = _VOICE.search(joined)
        joined = _VOICE.sub("\n", joined if is_vtt else joined.replace("\\N", "\n"))
        if said := _plain(joined):
            cues.append(Cue(start, end, said, html.unescape(voice[1]).strip() if voice else ""))
    return cues


def _plain(text: str) -> str:
    text = re.sub(r"<br ?/?>", "\n", _MARKUP.sub("", text))
    return re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text).strip()


def write_subtitles(path: StrPath, cues: Iterable[Cue]) -> None:
    """Write WebVTT if `path` ends in .vtt, and otherwise SubRip. No text becomes markup."""
    is_vtt = Path(path).suffix == ".vtt"
    blocks = ["WEBVTT\n"] if is_vtt else []
    for number, (start, end, text, speaker, *_) in enumerate(sorted(cues), 1):
        times = " --> ".join(format_clock(time, "." if is_vtt else ",") for time in (start, end))
        text = "\n".join(filter(None, map(str.strip, text.splitlines())))
        if is_vtt:
            voice = f"<v {html.escape(' '.join(speaker.split()), False)}>" if speaker else ""
            text = html.escape(text, False).replace("{\\", "{&#92;")
            blocks.append(f"{times}\n{voice}{text}\n")
        else:  # SubRip has no escapes, so a word joiner, which is invisible, breaks up the signs
            text = re.sub(r"<|\{(?=\\)|\\(?=[Nnh])|-(?=>)|&(?=#?\w+;)", "\\g<0>\u2060", text)
            blocks.append(f"{number}\n{times}\n{text}\n")
    write_text(path, "\n".join(blocks) + "\n")
