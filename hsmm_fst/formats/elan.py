"""ELAN's annotation files (.eaf)."""

import re
from collections import defaultdict
from xml.etree import ElementTree

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_text
from hsmm_fst.formats.textgrid import Interval, Tier

_MAX_DEPTH = 20  # of annotations that refer to others


def read_elan(path: StrPath, encoding: str | None = None) -> list[Tier]:
    """Every tier, without its blank annotations.

    An annotation without times of its own takes those of the one that it depends on. Those that
    share a stretch in that way are joined.
    """
    text = read_text(path, encoding).lstrip()
    if "<!ENTITY" in text:  # these can make a small file expand without end
        raise InputError("declares XML entities; save it from ELAN", path)
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
        if root.tag != "ANNOTATION_DOCUMENT":
            raise ValueError
        return _tiers(root)
    except ElementTree.ParseError as error:
        raise InputError("is not whole XML; save it from ELAN", path, error.position[0]) from None
    except (KeyError, ValueError, OverflowError):
        raise InputError("is damaged or not an ELAN file; save it from ELAN", path) from None


def _tiers(root: ElementTree.Element) -> list[Tier]:
    # The times count from the origin of the first recording, which ELAN can shift.
    media = root.findall("HEADER/MEDIA_DESCRIPTOR")
    media.sort(key=lambda each: not each.get("MIME_TYPE", "").startswith("audio"))
    origin = int(media[0].get("TIME_ORIGIN", 0)) if media else 0
    slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    by_id = {each.get("ANNOTATION_ID"): each for each in root.iterfind("TIER/ANNOTATION/*")}
    tiers = []
    for tier in root.iterfind("TIER"):
        texts: dict[tuple[float, float], list[str]] = defaultdict(list)
        start, words = None, []
        for annotation in tier.iterfind("ANNOTATION/*"):
            words += (annotation.findtext("ANNOTATION_VALUE") or "").split()
            for _ in range(_MAX_DEPTH):
                if "ANNOTATION_REF" in annotation.attrib:
                    annotation = by_id[annotation.attrib["ANNOTATION_REF"]]
            first, last = (slots[annotation.attrib[f"TIME_SLOT_REF{n}"]] for n in (1, 2))
            start = first or start
            if start and last:  # a slot with no time lies inside a stretch
                span = (int(start) + origin) / 1000, (int(last) + origin) / 1000
                if span[1] < span[0]:
                    raise ValueError
                texts[span] += words
                words = []
        intervals = sorted(Interval(*span, " ".join(own)) for span, own in texts.items() if own)
        tiers.append(Tier(tier.attrib["TIER_ID"], tuple(intervals), tier.get("PARENT_REF")))
    return tiers
