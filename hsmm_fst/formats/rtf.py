"""The text of an RTF document, as TextEdit, WordPad and Word write it."""

import codecs
import re
from typing import NamedTuple

_TOKEN = re.compile(
    r"\\(?P<word>[a-zA-Z]+)(?P<number>-?\d{1,9})? ?|(?P<bytes>(?:\\'[0-9a-fA-F]{2})+)"
    r"|\\(?P<sign>.)|[{}]|(?P<text>[^\\{}\r\n\0]+)",
    re.DOTALL,
)
_FONT = re.compile(r"\\f(\d{1,9})(?!\d)[^;{}]{0,80}?\\fcharset(\d{1,3})")
_HIDDEN = re.compile(  # groups that hold no running text
    r"\*|(font|color|list|rev)tbl|stylesheet|info|pict|object|(head|foot)er[lrf]?|footnote"
    r"|fldinst|listtext|pntext|annotation|NeXTGraphic"
)
_CHARACTERS = {
    **dict.fromkeys(("par", "line", "row", "page", "sect", "\n", "\r"), "\n"),
    **dict.fromkeys(("tab", "cell"), "\t"),
    **dict.fromkeys(("~", "emspace", "enspace"), " "),
    "lquote": "‘",
    "rquote": "’",
    "ldblquote": "“",
    "rdblquote": "”",
    "endash": "–",
    "emdash": "—",
    "_": "-",
    "\\": "\\",
    "{": "{",
    "}": "}",
}
_CODE_PAGES = {  # by a font's character set
    "77": "mac_roman",
    "128": "cp932",
    "129": "cp949",
    "134": "cp936",
    "136": "cp950",
    "161": "cp1253",
    "162": "cp1254",
    "163": "cp1258",
    "177": "cp1255",
    "178": "cp1256",
    "0": "cp1252",
    "186": "cp1257",
    "204": "cp1251",
    "222": "cp874",
    "238": "cp1250",
}


class _Group(NamedTuple):
    """The settings that hold until the closing brace."""

    code_page: str
    hidden: bool = False
    struck: bool = False  # by a tracked change, or as hidden text
    substitutes: int = 1  # characters that follow each `\\u`, for readers without Unicode


def _source(raw: bytes) -> str:
    """RTF should be ASCII, but editors also save it as Unicode, or in its own code page."""
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return re.sub(rb"[\x80-\xff]", lambda byte: rb"\'%x" % byte[0][0], raw).decode()


def rtf_text(raw: bytes) -> str:
    """A paragraph or a row of a table is a line, with tabs between cells.

    Raises LookupError or UnicodeError if the text is not in the code page that it names.
    """
    source = _source(raw)
    named = re.search(r"\\ansicpg(\d+)", source)
    usual = f"cp{named[1]}" if named else "cp1252"
    fonts = {font: _CODE_PAGES.get(charset, usual) for font, charset in _FONT.findall(source)}
    default = re.search(r"\\deff(\d+)", source)
    groups = [_Group(fonts.get(default[1], usual) if default else usual)]
    pieces: list[str] = []
    pending, to_skip = b"", 0  # a character of two bytes may be written as `\'83` and a letter
    for token in _TOKEN.finditer(source):
        group, word, number = groups[-1], token["word"] or token["sign"] or "", token["number"]
        text = _CHARACTERS.get(word, "")
        if token[0] == "{":
            groups.append(group)
        elif token[0] == "}" and len(groups) > 1:
            groups.pop()
            to_skip = 0
        elif token["bytes"] or token["text"]:
            data = token["text"] or bytes.fromhex(token["bytes"].replace("\\'", ""))
            data, to_skip = data[to_skip:], max(to_skip - len(data), 0)
            if isinstance(data, str) and not pending:
                text = data
            elif not group.hidden:
                decoder = codecs.getincrementaldecoder(group.code_page)()
                text = decoder.decode(pending + (data.encode() if isinstance(data, str) else data))
                pending = decoder.getstate()[0]
        elif word == "u" and number:
            text, to_skip = chr(int(number) % 0x10000), group.substitutes
        elif word == "uc" and number:
            groups[-1] = group._replace(substitutes=abs(int(number)))
        elif word == "f":
            groups[-1] = group._replace(code_page=fonts.get(number, usual))
        elif word in ("deleted", "v", "plain"):
            groups[-1] = group._replace(struck=word != "plain" and number != "0")
        elif _HIDDEN.fullmatch(word):
            groups[-1] = group._replace(hidden=True)
        if not (group.hidden or group.struck):
            pieces.append(text)
    return "".join(pieces).encode("utf-16", "surrogatepass").decode("utf-16")
