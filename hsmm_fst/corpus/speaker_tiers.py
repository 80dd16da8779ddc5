"""Which tiers of a TextGrid or an ELAN file hold speech."""

import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.formats.columns import NOT_SPEECH, has_word
from hsmm_fst.formats.textgrid import Interval, Tier

_ALIGNED = re.compile(r"(?:(.+) - )?(word|phone)s", re.IGNORECASE)
_TRANSCRIPTION = re.compile(r"tx|txt|text|transcript(ion)?|orth(ography)?|utterances?|words?")

log = logging.getLogger(__name__)


def speaker_tiers(tiers: Sequence[Tier], chosen: Sequence[str], path: Path) -> list[Tier]:
    """The `chosen` tiers or, if none are, those that can be speakers.

    An earlier alignment becomes one interval without an end, since its times are not kept.
    """
    if chosen:
        wanted = {unicodedata.normalize("NFC", name).strip().casefold() for name in chosen}
        kept = [tier for tier in tiers if tier.name.strip().casefold() in wanted]
        if not kept:
            names = some((repr(tier.name) for tier in tiers), 20)
            raise InputError(f"has no tier {some(chosen)}; give --tier one of {names}", path)
    else:
        kept = _speech([tier for tier in tiers if tier.intervals], path)
    return [_untimed(tier) if _is_alignment(tier) else tier for tier in kept if tier.intervals]


def _is_alignment(tier: Tier) -> bool:
    spaced = sum(len(text.split()) > 1 for _, _, text in tier.intervals)
    return bool(_ALIGNED.fullmatch(tier.name)) and spaced <= 0.1 * len(tier.intervals)


def _untimed(tier: Tier) -> Tier:
    text = " ".join(interval.text for interval in tier.intervals)
    return Tier(tier.name.rpartition(" - ")[0], [Interval(0.0, math.inf, text)])


def _speech(tiers: Sequence[Tier], path: Path) -> list[Tier]:
    """Leave out tiers named like notes, and those that only annotate another's intervals."""
    kept: list[Tier] = []
    passed = []
    spans: set[tuple[float, float]] = set()
    annotated: set[str] = set()  # the kept tiers, and those that depend on them
    has_transcription = any(has_word(tier.name, _TRANSCRIPTION) for tier in tiers)
    for tier in tiers:
        own = {(round(start, 3), round(end, 3)) for start, end, _ in tier.intervals}
        if (aligned := _ALIGNED.fullmatch(tier.name)) and aligned[2].lower() == "phone":
            continue
        # In ELAN the words may hang from a tier that only numbers the sentences.
        depends = tier.parent is not None and (
            tier.parent in annotated
            or (has_transcription and not has_word(tier.name, _TRANSCRIPTION))
        )
        # Two speakers may each fill a short recording, but never share many boundaries.
        echoes = own <= spans and (len(spans) > 1 or min(own)[0] > 0)
        if len(tiers) > 1 and (has_word(tier.name, NOT_SPEECH) or depends or echoes):
            passed.append(tier.name)
        else:
            kept.append(tier)
            spans |= own
        if tier.parent in annotated or (kept and kept[-1] is tier):
            annotated.add(tier.name)
    sentences = [tier for tier in kept if not _is_alignment(tier)]
    for tier in [tier for tier in kept if _is_alignment(tier) and " - " not in tier.name]:
        middles = [(start + end) / 2 for start, end, _ in tier.intervals[:20]]
        inside = [i for other in sentences for i in other.intervals]
        if all(any(start <= time <= end for start, end, _ in inside) for time in middles):
            kept.remove(tier)  # the words of sentences that another tier holds
            passed.append(tier.name)
    if passed:
        names = some(map(repr, passed), 10)
        log.warning("%s: passed over %s as not speech; --tier picks the speakers", path, names)
    return kept
