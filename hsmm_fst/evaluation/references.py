"""Reading a reference, and checking that a hypothesis is about the same utterances."""

import logging
from collections.abc import Collection
from os import PathLike

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.texts import Text, texts_of
from hsmm_fst.evaluation.errors import Transcripts

log = logging.getLogger(__name__)


def reference_of(text: Text, encoding: str | None, ids: bool = True) -> Transcripts:
    reference = texts_of(text, encoding, ids)
    if not any(reference.values()):
        cause = "has no words; each line must be an utterance id and its words"
        raise InputError(cause, name_of(text, "the reference"))
    return reference


def name_of(text: Text, otherwise: str) -> StrPath:
    return text if isinstance(text, str | PathLike) else otherwise


def check_ids(reference: Collection[str], found: Collection[str], name: StrPath) -> None:
    """Say which utterances are only in the reference, and which only in the hypothesis."""
    missing = [str(key) for key in reference if key not in found]
    extra = [str(key) for key in found if key not in reference]
    if found and len(extra) == len(found):
        raise InputError(
            f"none of its ids ({some(extra, 3)}) is in the reference ({some(missing, 3)}); "
            "give two texts about the same utterances",
            name,
        )
    if missing:
        log.warning(
            f"{name}: {len(missing)} missing utterance(s) count as deleted: {some(missing)}"
        )
    if extra:
        log.warning(f"{name}: {len(extra)} utterance(s) have no reference: {some(extra)}")
