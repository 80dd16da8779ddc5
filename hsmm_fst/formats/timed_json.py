"""JSON transcripts, such as those of Whisper and its relatives, as rows of a table."""

import json
import re
from collections import deque
from typing import Any

from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.columns import START, TEXT, WORD, column
from hsmm_fst.formats.cues import NotATranscript
from hsmm_fst.formats.spreadsheets import Row, Table
from hsmm_fst.formats.text import composed

_OPENING = re.compile(r'\s*(\[\s*)?\{\s*"')


def json_table(text: str, path: StrPath) -> Table | None:
    """The outermost list of records with a start and a text; or else the one whole `text`.

    Phrases are preferred to single words. The file may also have a record on each line.
    """
    if not _OPENING.match(text):
        return None
    try:
        is_one = not re.search(r"\}\s*?\n\{", text)
        document = json.loads(text if is_one else f"[{','.join(re.findall('.+', text))}]")
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise NotATranscript("is not whole JSON; export it again", path, line) from None
    lists = _lists(document)
    found = [own for kind in (TEXT, WORD) for own in lists if _has(own, START) and _has(own, kind)]
    found.sort(key=lambda own: not any(" " in record.get("text", " ") for record in own))
    if not found and isinstance(document, dict) and _has([_cells(document)], TEXT):
        found = [[{k: v for k, v in _cells(document).items() if column([k], TEXT) == 0}]]
    if not found:
        raise NotATranscript("has no segments with `start` and `text`; save it as .txt", path)
    headings = list(dict.fromkeys(key for record in found[0][:100] for key in record))[:100]
    rows = [[composed(record.get(key, ""), path) for key in headings] for record in found[0]]
    return Table([Row(None, cells) for cells in (headings, *rows)], "\t")


def _has(records: list[dict[str, str]], heading: str) -> bool:
    return any(column(list(record), heading) is not None for record in records[:20])


def _lists(document: Any) -> list[list[dict[str, str]]]:
    """The lists of records, the outermost first. Those inside a long list are not sought."""
    found, queue = [], deque([document])
    while queue:
        value = queue.popleft()
        if isinstance(value, dict):
            queue += value.values()
        elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            found.append(list(map(_cells, value)))
            queue += value if len(value) == 1 else ()
    return found


def _cells(record: dict[str, Any]) -> dict[str, str]:
    cells = dict(record)
    if isinstance(pair := record.get("timestamp"), list):  # Hugging Face's pipelines
        cells |= zip(("start", "end"), pair, strict=False)
    if isinstance(pair := record.get("timestamps"), dict):  # whisper.cpp
        cells |= pair
    if isinstance(pieces := record.get("segs"), list):  # YouTube
        cells["text"] = "".join(str(p.get("utf8", "")) for p in pieces if isinstance(p, dict))
    plain = (item for item in cells.items() if isinstance(item[1], str | int | float))
    return {key: str(value).encode(errors="replace").decode().strip() for key, value in plain}
