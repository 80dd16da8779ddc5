"""The plain text of a document: Word, Excel, OpenDocument, RTF, HTML, or text itself.

The content decides which it is, not the suffix. A table becomes lines with tabs between cells.
"""

import html
import logging
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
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
    b"\0\0\1\xba": "holds subtitles as pictures; convert them to .srt",
    b"ooBinaryFile": "is a binary TextGrid; save it from Praat as a text file",
}
_DECLARED = re.compile(rb"""(?i)<(?:\?xml|meta)\s[^>]*(?:encoding|charset)\s*=\s*["']?([\w-]+)""")
_HTML_ROOTS = re.compile(
    r"(?i)html|head|body|meta|title|style|p|div|pre|table|h\d|[ou]l|article|section|main|sami"
)
# Python's own HTML parser takes quadratic time on tags that are never closed.
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<[!?][^<>]*+>|(?P<text>[^<]+)"
    r'|<(?P<end>/?)(?:\w++:)?(?P<tag>[a-zA-Z][\w-]*+)(?:"[^<"]*+"|[^<>])*+>|(?P<sign><)',
    re.DOTALL,
)
_HIDDEN = re.compile(
    r"title|style|script|xml|rt|rp|del|ppr|movefrom|fallback|annotation|note|tracked-changes"
)
_LINES = re.compile(r"p|h\d?|div|li|d[td]|blockquote|pre|tr|table-row|sync")
_BREAKS, _CELLS = ("br", "cr", "line-break"), ("td", "th", "tc", "table-cell")
_SIGNS = {"tab": "\t", "s": " ", "nobreakhyphen": "-"}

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
            if head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \r\n").startswith(b"{\\rtf"):
                return composed(rtf_text(_whole(file, path)), path)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise InputError(f"cannot be unpacked ({error}); {_SAVE_AS}", path) from None
        except (LookupError, ValueError, OverflowError):
            raise InputError(f"is a damaged Office or RTF document; {_SAVE_AS}", path) from None
    declared = found[1].decode() if (found := _DECLARED.search(head)) else ""
    is_legacy = is_encoding(declared) and not declared.lower().startswith("utf")
    text = read_text(path, declared if is_legacy else encoding)
    return composed(_flattened(text), path) if _HTML_ROOTS.fullmatch(root_name(text)) else text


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


def _flattened(markup: str, only_in: str = "") -> str:
    """The text of HTML, or of Word's or OpenDocument's XML, whose tags are much alike.

    `only_in` names the one tag that holds text. Only the entities of HTML itself are known.
    """
    pieces, opened, hidden_by = ["\n"], "", ""
    in_cell = keeps_lines = False
    for token in _MARKUP.finditer(markup):
        tag, text = (token["tag"] or "").lower(), token["text"] or token["sign"]
        opens, at_start = not token["end"], pieces[-1] == "\n"
        in_cell &= tag not in ("table", "tr", "table-row")
        if hidden_by:
            hidden_by = "" if not opens and tag in (hidden_by, "ruby") else hidden_by
        elif text and only_in in ("", opened) and (text.strip() or not at_start):
            pieces.append(html.unescape(text if keeps_lines else re.sub(r"[\r\n]", " ", text)))
        elif opens and _HIDDEN.fullmatch(tag) and not token[0].endswith("/>"):
            hidden_by = tag
        elif opens and tag in _CELLS:
            pieces.append("" if at_start else "\t")
            in_cell = True
        elif (opens and tag in _BREAKS) or (_LINES.fullmatch(tag) and not (opens and at_start)):
            pieces.append(" " if in_cell else "\n")
        elif opens and tag in _SIGNS:
            pieces.append(_SIGNS[tag])
        opened = (tag if opens else "") if tag else opened
        keeps_lines = opens if tag == "pre" else keeps_lines
    return "".join(pieces[1:])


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
