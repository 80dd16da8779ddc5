"""ELAN's annotation files (.eaf)."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import PureWindowsPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.textgrid import Interval, Tier
from hsmm_fst.formats.xml_trees import parse_xml, root_name

_MAX_DEPTH = 20  # of annotations that refer to others


def parse_elan(text: str, path: StrPath, recording: str = "") -> list[Tier] | None:
    """Every tier, without its blank annotations, with times on the clock of the file `recording`.

    An annotation without times of its own takes those of the nearest stretch that has them. Those
    that share a stretch in that way are joined.
    """
    if root_name(text) != "ANNOTATION_DOCUMENT":
        return None
    root = parse_xml(text, path)
    try:
        return _tiers(root, _origin(root, PureWindowsPath(recording)))
    except (KeyError, ValueError, OverflowError):
        raise InputError("is damaged; save it from ELAN", path) from None


def _origin(root: Element, recording: PureWindowsPath) -> int:
    """The millisecond of the recording at which ELAN's clock starts. Each linked file has one."""

    def likeness(media: Element) -> tuple[bool, bool, bool]:
        linked = PureWindowsPath(unquote(media.get("MEDIA_URL", "")))
        is_audio = media.get("MIME_TYPE", "").startswith("audio")
        return linked.name == recording.name, linked.stem == recording.stem, is_audio

    media = max(root.iterfind("HEADER/MEDIA_DESCRIPTOR"), key=likeness, default=None)
    return 0 if media is None else int(media.get("TIME_ORIGIN", 0))


def _chain_ends(links: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    """For each key, where following the links from it ends, and after how many."""
    ends: dict[str, tuple[str, int]] = {}
    for key in links:
        chain = []
        while key in links and key not in ends:
            chain.append(key)
            key = links[key]
            if len(chain) > len(links):
                raise ValueError("the links form a circle")
        end, steps = ends.get(key, (key, 0))
        ends |= {each: (end, n) for n, each in enumerate(reversed(chain), steps + 1)}
    return ends


def _tiers(root: Element, origin: int) -> list[Tier]:
    slots = {slot.attrib["TIME_SLOT_ID"]: slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    times = {slot: (int(time) + origin) / 1000 for slot, time in slots.items() if time}
    by_id = {each.attrib["ANNOTATION_ID"]: each for each in root.iterfind("TIER/ANNOTATION/*")}
    spans = {
        key: (each.attrib["TIME_SLOT_REF1"], each.attrib["TIME_SLOT_REF2"])
        for key, each in by_id.items()
        if "ANNOTATION_REF" not in each.attrib
    }
    # A slot without a time leads to one that has it, by an annotation or else by the slots' order.
    neighbours = [*zip(slots, [*slots][1:], strict=False), *spans.values()]
    earlier = _chain_ends({last: first for first, last in neighbours if last not in times})
    later = _chain_ends({first: last for first, last in neighbours if first not in times})
    previous = {key: each.get("PREVIOUS_ANNOTATION") for key, each in by_id.items()}
    ranks = _chain_ends({key: other for key, other in previous.items() if other})

    def place(key: str) -> tuple[tuple[float, float], list[int]]:
        """The annotation's stretch, and its rank in each subdivision of that."""
        order: list[int] = []
        while key not in spans and len(order) < _MAX_DEPTH:
            order.append(ranks.get(key, (key, 0))[1])
            key = by_id[key].attrib["ANNOTATION_REF"]
        first, last = spans[key]
        (first, rank), (last, _) = earlier.get(first, (first, 0)), later.get(last, (last, 0))
        return (times[first], times[last]), [rank, *reversed(order)]

    tiers = []
    for tier in root.iterfind("TIER"):
        texts: dict[tuple[float, float], list[str]] = defaultdict(list)
        placed = (
            (place(each.attrib["ANNOTATION_ID"]), words)
            for each in tier.iterfind("ANNOTATION/*")
            if (words := (each.findtext("ANNOTATION_VALUE") or "").split())
        )
        for (span, _), words in sorted(placed, key=lambda pair: pair[0]):
            texts[span] += words
        intervals = tuple(Interval(*span, " ".join(words)) for span, words in texts.items())
        tiers.append(Tier(tier.attrib["TIER_ID"], intervals, tier.get("PARENT_REF")))
    return tiers
