"""The one way of reading text: any Unicode form or a named code page, any line end, gzip."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.formats.compressed import read_blocks

MAX_LINE = 4_000_000  # characters; an hour of speech has about 60,000
MAX_TEXT = 100_000_000  # characters, for a file that is read whole
_BLOCK = 1 << 18
_MARKS = (  # UTF-32 first, because its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ENDLESS_ACCENTS = re.compile(r"[^\w\x00-\x7f]{1000}")  # NFC takes quadratic time on these


def read_lines(path: StrPath, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield (line number, stripped line in NFC) for each line that is not blank.

    `encoding` names the code page of a file that turns out not to be Unicode, so one run can mix
    a UTF-8 lexicon with legacy transcripts.
    """
    for first, block in read_line_blocks(path, encoding):
        for number, line in enumerate(block.split("\n"), first):
            if line := line.strip():
                yield number, line


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """A whole file in NFC with Unix line ends, decoded as `read_lines` decodes it."""
    blocks, size = [], 0
    for _, block in read_line_blocks(path, encoding):
        blocks.append(block)
        size += len(block)
        if size > MAX_TEXT:
            raise InputError(f"has over {MAX_TEXT:,} characters; is it the right file?", path)
    return "\n".join(blocks)


def arriving_lines(pipe: io.BufferedReader, encoding: str | None) -> Iterator[str]:
    """Yield each line of a pipe, blank or not, as soon as it is whole.

    A line that is not UTF-8 is read in `encoding`, or else loses the bytes that make no sense.
    """
    check_encoding(encoding)
    form = _unicode_form(pipe.peek(4)) or "utf-8"
    errors = "surrogateescape" if form == "utf-8" else "replace"
    lines = io.TextIOWrapper(pipe, form, errors)
    for line in iter(lambda: lines.readline(MAX_LINE), ""):
        data = line.encode(errors="surrogateescape")
        legacy = encoding if encoding and not _is_utf8(data) else "utf-8"
        yield data.decode(legacy, "ignore").strip("\ufeff\x1a\n")


@contextmanager
def open_binary(path: StrPath) -> Iterator[io.BufferedReader]:
    """Open a user's file, or say in one line why that cannot be done."""
    try:
        file = open(path, "rb")  # noqa: SIM115 - errors in the caller's block are not ours
    except FileNotFoundError:
        raise InputError("no such file; check the path", path) from None
    except IsADirectoryError:
        raise InputError("is a folder; name a file", path) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be opened: {cause}", path) from None
    with file:
        note_inputs([path])
        yield file


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is not a text encoding."""
    if not is_encoding(encoding or "utf-8"):
        raise InputError(
            f"unknown encoding {encoding!r}; give --encoding a name such as cp1252, cp1251 or gbk"
        )


def read_line_blocks(path: StrPath, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Yield (number of the first line, lines joined by newlines), a block at a time."""
    check_encoding(encoding)
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    number, rest = 1, ""
    try:
        for text in _decoded(path, encoding):
            text = rest + newlines.decode(text, final=not text)
            if "\0" in text:
                line = number + text.count("\n", 0, text.index("\0"))
                raise InputError("holds binary data; name a plain text file", path, line)
            if len(text) > MAX_LINE and text.find("\n", 0, MAX_LINE + 1) < 0:
                raise InputError(f"line of over {MAX_LINE:,} characters; split it", path, number)
            block, newline, rest = text.rpartition("\n")
            if newline:
                yield number, composed(block, path)
                number += block.count("\n") + 1
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start]
            number += before.count(b"\n") or before.count(b"\r")
        tried = f"Unicode or {encoding}" if encoding else "UTF-8"
        raise InputError(
            f"is not {tried} text; save it as UTF-8, or name its code page with --encoding",
            path,
            number,
        ) from None
    yield number, composed(rest.rstrip("\x1a"), path)  # DOS ends a file with Ctrl-Z


def composed(text: str, path: StrPath) -> str:
    """The text of the file `path` in NFC."""
    if text.isascii():
        return text
    text = text.replace("\ufeff", "")  # joined files have byte-order marks in the middle too
    if unicodedata.is_normalized("NFC", text):
        return text
    if _ENDLESS_ACCENTS.search(text):
        raise InputError("has 1,000 accents or signs in a row; is it the right file?", path)
    return unicodedata.normalize("NFC", text)


def _decoded(path: StrPath, encoding: str | None) -> Iterator[str]:
    """Yield pieces of text; the last, and only the last, is empty."""
    decoder = None
    for index, data in enumerate(_unzipped(path)):
        if index == 0 and (marked := _unicode_form(data)):
            decoder = codecs.getincrementaldecoder(marked)()
        # Plain ASCII says nothing about the encoding, unless it holds ISO 2022's escapes.
        if decoder is None and (not data.isascii() or b"\x1b" in data or b"\0" in data):
            legacy = encoding if encoding and not _is_utf8(data) else "utf-8"
            decoder = codecs.getincrementaldecoder(legacy)()
        if text := decoder.decode(data) if decoder else data.decode("ascii"):
            yield text
    if decoder and (text := decoder.decode(b"", final=True)):
        yield text
    yield ""


def _unicode_form(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # With no mark, UTF-16 shows in the zero halves of its spaces, digits and line ends.
    even, odd = start[0:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > 8 * min(even, odd) + len(start[:4096]) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=len(data) < _BLOCK)
    except UnicodeDecodeError:
        return False
    return not data.isascii()


def _unzipped(path: StrPath) -> Iterator[bytes]:
    with open_binary(path) as file:
        yield from read_blocks(file, path, _BLOCK)
