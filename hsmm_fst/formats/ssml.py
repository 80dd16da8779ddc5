"""The W3C's Speech Synthesis Markup Language, read into a flat list of pieces.

Nothing outside the document is opened, and no entity is expanded but XML's own five.
"""

import logging
import math
import re
from collections.abc import Mapping
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from hsmm_fst.base.errors import InputError, require, some

_SPEAK = re.compile(r"<(\w+:)?speak[\s/>]|<!DOCTYPE\s+speak\b")
_PROLOGUE = re.compile(r"(?:[\s\ufeff]+|<\?.*?\?>|<!--.*?-->)*+", re.S)
_AMOUNT = re.compile(r"([-+]?)(\d{1,9}(?:\.\d*)?|\.\d+)\s*(%|[a-z]*)")
_LONGEST_BREAK = 60  # seconds
_SILENT = -200.0  # dB
_BREAKS = {"none": 0, "x-weak": 0.05, "weak": 0.15, "medium": 0.35, "strong": 0.7, "x-strong": 1.2}
_RATES = {"x-slow": 0.5, "slow": 0.75, "medium": 1, "default": 1, "fast": 1.4, "x-fast": 2}
_PITCHES = {"x-low": -6, "low": -3, "medium": 0, "default": 0, "high": 3, "x-high": 6}
_VOLUMES = {"x-soft": -12, "soft": -6, "medium": 0, "default": 0, "loud": 3, "x-loud": 6}
_UNSPOKEN = ("desc", "meta", "metadata", "lexicon")
_UNSUPPORTED = {"audio", "lexicon", "voice", "contour", "range", "duration"}

log = logging.getLogger(__name__)


class Style(NamedTuple):
    """How words are said, relative to the rest of the text."""

    speed: float = 1.0
    pitch: float = 0.0  # semitones
    volume: float = 0.0  # dB

    def limited(self) -> "Style":
        """Within what a voice can do, however many elements have added to it."""
        speed, pitch, volume = self
        return Style(min(max(speed, 0.2), 5), min(max(pitch, -24), 24), min(volume, 20))


_EMPHASES = {
    "strong": Style(0.75, 3, 4),
    "moderate": Style(0.85, 2, 2),
    "none": Style(),
    "reduced": Style(1.15, -1.5, -3),
}


class Piece(NamedTuple):
    """Some text, or else a break or a mark. An empty line in the text ends a sentence."""

    text: str = ""
    style: Style = Style()
    say_as: tuple[str, str] | None = None  # interpret-as, and format
    phoneme: tuple[str, str] | None = None  # the transcription, and its alphabet
    seconds: float | None = None  # of a break
    mark: str | None = None


def is_ssml(text: str) -> bool:
    """Whether the first element is `<speak>`."""
    prologue = _PROLOGUE.match(text)
    return bool(prologue and _SPEAK.match(text, prologue.end()))


def parse_ssml(text: str, f0: float) -> list[Piece]:
    """`f0` is the voice's usual pitch in Hz, which gives a pitch in Hz its meaning."""
    reader, parser = _Reader(f0), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    blank = len(text) - len(text.lstrip("\ufeff \t\r\n"))  # XML allows none before its declaration
    try:
        parser.Parse(text[blank:].encode(errors="replace"), True)
    except (expat.ExpatError, InputError) as error:
        line, cause = parser.CurrentLineNumber + text.count("\n", 0, blank), str(error)
        if isinstance(error, expat.ExpatError):
            cause = f"{expat.ErrorString(error.code)}; close each tag, and write & as &amp;"
        raise InputError(f"line {line} of the SSML: {cause}") from None
    if reader.ignored:
        log.warning("these parts of the SSML have no effect: %s", some(sorted(reader.ignored)))
    return reader.pieces


def _refuse_entity(name: str, *_: object) -> NoReturn:
    raise InputError(f"the entity {name[:40]!r} is not expanded; write its text in place")


class _Reader:
    def __init__(self, f0: float) -> None:
        self.pieces: list[Piece] = []
        self.ignored: set[str] = set()
        self._f0, self._styles = f0, [Style()]
        self._whole: tuple[int, Piece] | None = None  # an element that is read as one, by depth
        self._held: list[str] | None = None  # its text so far, unless that is not said

    def start(self, name: str, attributes: Mapping[str, str]) -> None:
        name, style = name.rpartition(":")[2], self._styles[-1]
        self.ignored |= _UNSUPPORTED.intersection(attributes if name == "prosody" else [name])

        def needed(key: str) -> str:
            require(key in attributes, f"<{name}> needs the attribute {key}")
            return attributes[key]

        if name == "prosody":
            style = self._prosody(style, attributes)
        elif name == "emphasis":
            by = _EMPHASES[_one_of(_EMPHASES, "level", attributes.get("level", "moderate"))]
            style = Style(style.speed * by.speed, style.pitch + by.pitch, style.volume + by.volume)
        self._styles.append(style := style.limited())
        if self._whole:
            return
        if name == "break":
            self.pieces.append(Piece(seconds=_seconds(attributes)))
        elif name == "mark":
            self.pieces.append(Piece(mark=needed("name")))
        elif name in ("p", "s"):
            self.pieces.append(Piece("\n\n"))
        elif name == "say-as":
            kind = needed("interpret-as"), attributes.get("format", "")
            self._hold(Piece("", style, say_as=kind), [])
        elif name == "phoneme":
            self._hold(
                Piece("", style, phoneme=(needed("ph"), attributes.get("alphabet", "ipa"))), []
            )
        elif name == "sub":
            self._hold(Piece(needed("alias"), style), None)
        elif name in _UNSPOKEN:
            self._hold(Piece(), None)

    def _hold(self, piece: Piece, held: list[str] | None) -> None:
        self._whole, self._held = (len(self._styles), piece), held

    def text(self, text: str) -> None:
        if not self._whole:
            self.pieces.append(Piece(text, self._styles[-1]))
        elif self._held is not None:
            self._held.append(text)

    def end(self, name: str) -> None:
        if self._whole and self._whole[0] == len(self._styles):
            piece, self._whole = self._whole[1], None
            self.pieces.append(piece._replace(text=piece.text + "".join(self._held or ()).strip()))
        elif not self._whole and name.rpartition(":")[2] in ("p", "s"):
            self.pieces.append(Piece("\n\n"))
        self._styles.pop()

    def _prosody(self, outer: Style, attributes: Mapping[str, str]) -> Style:
        """A name sets a value, and a number changes the value of the enclosing element."""
        speed, pitch, volume = outer
        if rate := attributes.get("rate", "").strip().lower():
            speed = _RATES.get(rate) or speed * _factor("rate", rate, _RATES, 1)
        if (value := attributes.get("pitch", "").strip().lower()) in _PITCHES:
            pitch = _PITCHES[value]
        elif value:
            signed, amount, unit = _amount("pitch", value, _PITCHES, "st", "hz", "%")
            now = self._f0 * 2 ** (pitch / 12)
            factor = signed + amount / now if unit == "hz" else 1 + amount / 100
            pitch += amount if unit == "st" else 12 * math.log2(max(factor, 0.01))
        if (value := attributes.get("volume", "").strip().lower()) in _VOLUMES:
            volume = _VOLUMES[value]
        elif value == "silent":
            volume = _SILENT
        elif value.endswith("db"):
            volume += _amount("volume", value, _VOLUMES, "db")[1]
        elif value:
            volume += 20 * math.log10(_factor("volume", value, _VOLUMES, 100))
        return Style(speed, pitch, volume)


def _one_of(names: Mapping[str, object], attribute: str, value: str) -> str:
    require(value in names, f"{attribute} is {value[:40]!r}; choose from {', '.join(names)}")
    return value


def _amount(
    attribute: str, value: str, names: Mapping[str, float], *units: str
) -> tuple[bool, float, str]:
    """Whether it has a sign, and its number and unit."""
    found = _AMOUNT.fullmatch(value)
    if not found or found[3] not in units:
        choices = "".join(f"{name}, " for name in names) + "or " * bool(names)
        unit = " or ".join(filter(None, units))
        raise InputError(f"{attribute} is {value[:40]!r}; give {choices}a number in {unit}")
    return bool(found[1]), float(found[1] + found[2]), found[3]


def _factor(attribute: str, value: str, names: Mapping[str, float], usual: float) -> float:
    """150% and +50% are both 1.5. So is a bare number that is 1.5 times the `usual` one."""
    signed, amount, unit = _amount(attribute, value, names, "%", "")
    return max(signed + amount / (100 if unit else usual), 1e-10)


def _seconds(attributes: Mapping[str, str]) -> float:
    if "time" not in attributes:
        return _BREAKS[_one_of(_BREAKS, "strength", attributes.get("strength", "medium"))]
    _, amount, unit = _amount("time", attributes["time"].strip().lower(), {}, "s", "ms")
    seconds = amount / (1000 if unit == "ms" else 1)
    require(0 <= seconds <= _LONGEST_BREAK, f"a break lasts from 0 to {_LONGEST_BREAK} s")
    return seconds
