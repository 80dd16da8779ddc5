"""The files of Transcriber (.trs)."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.cues import Cue
from hsmm_fst.formats.xml_trees import parse_xml, root_name


def parse_transcriber(text: str, path: StrPath) -> list[Cue] | None:
    """A cue for each speaker between two `Sync` marks. Events and comments are left out."""
    if root_name(text) != "Trans":
        return None
    root = parse_xml(text, path)
    names = {each.get("id", ""): each.get("name", "") for each in root.iter("Speaker")}
    try:
        return [cue for turn in root.iter("Turn") for cue in _cues(turn, names) if cue.text]
    except (LookupError, ValueError):
        raise InputError("is damaged; save it from Transcriber", path) from None


def _cues(turn: Element, names: dict[str, str]) -> Iterator[Cue]:
    speakers = [names.get(key) or key for key in turn.get("speaker", "").split()] or [""]
    marks, speaker = [float(turn.attrib["startTime"])], speakers[0]
    texts = {(0, speaker): [turn.text or ""]}
    for element in turn:
        if element.tag == "Sync":
            marks.append(float(element.attrib["time"]))
        elif element.tag == "Who":  # where several speak at once
            speaker = speakers[int(element.attrib["nb"]) - 1]
        texts.setdefault((len(marks) - 1, speaker), []).append(element.tail or "")
    marks.append(float(turn.attrib["endTime"]))
    for (at, speaker), pieces in texts.items():
        yield Cue(marks[at], marks[at + 1], " ".join(" ".join(pieces).split()), speaker)
