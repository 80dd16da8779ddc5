"""The plain text of a document: Word, Excel, OpenDocument, RTF, HTML, or text itself.

The content decides which it is, not the suffix. A table becomes lines with tabs between cells.
"""

import logging
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from html.parser import HTMLParser
from typing import IO

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.compressed import check_zip_members
from hsmm_fst.formats.cues import NotATranscript, format_clock
from hsmm_fst.formats.rtf import rtf_text
from hsmm_fst.formats.text import MAX_TEXT, composed, is_encoding, open_binary, read_text
from hsmm_fst.formats.xml_trees import parse_xml, root_name

MAX_SHEET_COLUMNS = 702  # A to ZZ
_SAVE_AS = "save it as .txt or .docx, or a table as .csv or .xlsx"
_UNREADABLE = {  # by their first bytes
    b"\xd0\xcf\x11\xe0": f"is an old or encrypted Word or Excel file; {_SAVE_AS}",
    b"%PDF-": "is a PDF file; export its text as .txt",
    b"ooBinaryFile": "is a binary TextGrid; save it from Praat as a text file",
}
_DECLARED = re.compile(rb"""(?i)<(?:\?xml|meta)\s[^>]*(?:encoding|charset)\s*=\s*["']?([\w-]+)""")
_HTML_ROOTS = {"html", "head", "body", "meta", "title", "p", "div", "pre", "table", "h1", "sami"}

log = logging.getLogger(__name__)


def read_document(path: StrPath, encoding: str | None = None) -> str:
    """The text in NFC with Unix line ends. An encoding that the file declares wins over ours."""
    with open_binary(path) as file:
        head = file.peek(4096)[:4096]
        for start, cause in _UNREADABLE.items():
            if head.startswith(start):
                raise NotATranscript(cause, path)
        try:
            if head.startswith(b"PK\x03\x04"):
                return composed(_office_text(file, path), path)
            if head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{\\rtf"):
                return composed(rtf_text(_whole(file, path).decode("utf-8-sig")), path)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise InputError(f"cannot be unpacked ({error}); {_SAVE_AS}", path) from None
        except (LookupError, ValueError, OverflowError):
            raise InputError(f"is a damaged Office or RTF document; {_SAVE_AS}", path) from None
    declared = found[1].decode() if (found := _DECLARED.search(head)) else ""
    is_legacy = is_encoding(declared) and not declared.lower().startswith("utf")
    text = read_text(path, declared if is_legacy else encoding)
    return composed(_flattened(text), path) if root_name(text).lower() in _HTML_ROOTS else text


def _whole(file: IO[bytes], path: StrPath) -> bytes:
    if len(data := file.read(MAX_TEXT + 1)) > MAX_TEXT:
        raise InputError(f"holds over {MAX_TEXT:,} bytes; save only its text, as .txt", path)
    return data


def _office_text(file: IO[bytes], path: StrPath) -> str:
    with zipfile.ZipFile(file) as archive:
        parts = [each for each in archive.infolist() if each.filename.endswith(("xml", "mimetype"))]
        check_zip_members(file, parts, path)
        names = [part.filename for part in parts]

        def read(name: str) -> str:
            with archive.open(name) as part:
                return _whole(part, path).decode("utf-8-sig")

        if found := [name for name in names if re.fullmatch(r"word/document\d*\.xml", name)]:
            return _flattened(read(found[0]), only_in="t")
        if "xl/workbook.xml" in names:
            return _workbook_text(read, names, path)
        if "mimetype" in names and read("mimetype").endswith("opendocument.text"):
            return _flattened(read("content.xml"))
    raise NotATranscript(f"is a kind of document that cannot be read; {_SAVE_AS}", path)


class _Flattener(HTMLParser):
    """Collects the text of HTML, and of Word's and OpenDocument's XML, whose tags are alike."""

    _HIDDEN = re.compile(
        r"title|style|script|xml|rt|rp|del|ppr|movefrom|fallback|annotation|note|tracked-changes"
    )
    _LINES = re.compile(r"p|h\d?|div|li|d[td]|blockquote|pre|tr|table-row|sync")
    _BREAKS, _CELLS = ("br", "cr", "line-break"), ("td", "th", "tc", "table-cell")

    def __init__(self, only_in: str) -> None:
        super().__init__()
        self.pieces = ["\n"]
        self._only_in, self._latest = only_in, ""
        self._hidden_by = ""
        self._in_cell = self._keeps_lines = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._latest = tag = tag.rpartition(":")[2]
        self._keeps_lines |= tag == "pre"
        if self._hidden_by or self._HIDDEN.fullmatch(tag):
            self._hidden_by = self._hidden_by or tag
        elif tag in self._CELLS:
            self.pieces.append("" if self.pieces[-1] == "\n" else "\t")
            self._in_cell = True
        elif tag in self._BREAKS or (self._LINES.fullmatch(tag) and self.pieces[-1] != "\n"):
            self._in_cell &= tag not in ("tr", "table-row")
            self.pieces.append(" " if self._in_cell else "\n")
        elif tag in ("tab", "s", "nobreakhyphen"):
            self.pieces.append({"tab": "\t", "s": " "}.get(tag, "-"))

    def handle_endtag(self, tag: str) -> None:
        self._latest, tag = "", tag.rpartition(":")[2]
        self._keeps_lines &= tag != "pre"
        self._in_cell &= tag not in ("tr", "table-row", "table")
        if self._hidden_by:
            self._hidden_by = "" if tag in (self._hidden_by, "ruby") else self._hidden_by
        elif self._LINES.fullmatch(tag) and not self._in_cell:
            self.pieces.append("\n")

    def handle_data(self, data: str) -> None:
        if self._hidden_by or self._only_in not in ("", self._latest):
            return
        if data.strip() or self.pieces[-1] != "\n":
            self.pieces.append(data if self._keeps_lines else re.sub(r"[\r\n]", " ", data))


def _flattened(markup: str, only_in: str = "") -> str:
    """`only_in` names the one tag that holds text. Only the entities of HTML itself are known."""
    flattener = _Flattener(only_in)
    flattener.feed(re.sub(r"<!\[(?!CDATA)[^<>]*>", "", markup))  # Word's `<![if …]>`
    flattener.close()
    return "".join(flattener.pieces[1:])


def _workbook_text(read: Callable[[str], str], names: Sequence[str], path: StrPath) -> str:
    """The first sheet of an Excel file that is not empty."""
    strings, formats = [], []
    if "xl/sharedStrings.xml" in names:
        for item in parse_xml(read("xl/sharedStrings.xml"), path):
            strings.append("".join(t.text or "" for t in item.findall("t") + item.findall("r/t")))
    if "xl/styles.xml" in names:
        styles = parse_xml(read("xl/styles.xml"), path)
        codes = {"20": "h:mm"} | dict.fromkeys(("21", "45", "46", "47"), "mm:ss")  # built in
        codes |= {f.attrib["numFmtId"]: f.attrib["formatCode"] for f in styles.iter("numFmt")}
        formats = [codes.get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("cellXfs/xf")]
    sheets = [name for name in names if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    text = ""
    for name in sorted(sheets, key=lambda name: (len(name), name)):
        lines, size = [], 0
        for row in parse_xml(read(name), path).iter("row"):
            cells: list[str] = []
            for cell in row.iterfind("c"):
                value = cell.findtext("v") or "".join(t.text or "" for t in cell.iter("t"))
                code = formats[int(cell.get("s", 0))] if formats else ""
                if value and cell.get("t") == "s":
                    value = strings[int(value)]
                elif value and cell.get("t", "n") == "n" and re.search(r"[hm]\]?:[ms]", code):
                    # A time is a share of a day. Excel takes a typed `1:05` for hours and minutes.
                    value = format_clock(float(value) * (86400 if ":s" in code else 1440))
                cells += [""] * (_column_number(cell.get("r", "")) - 1 - len(cells))
                cells.append(" ".join(value.replace("_x000D_", "").split()))
                if (size := size + len(value) + len(cells)) > MAX_TEXT:
                    raise InputError(f"has over {MAX_TEXT:,} characters; {_SAVE_AS}", path)
            lines.append("\t".join(cells))
        if text and any(map(str.strip, lines)):
            log.warning("%s: only the first of its sheets is read", path)
            break
        text = text or "\n".join(lines).rstrip()
    return text


def _column_number(reference: str) -> int:
    """28 for the cell `AB7`."""
    letters = reversed(re.findall("[A-Z]", reference[:3]))
    number: int = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters))
    return min(number, MAX_SHEET_COLUMNS)
