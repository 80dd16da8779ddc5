"""Arguments that may be files or held in memory."""

from collections.abc import Mapping, Sequence
from os import PathLike

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.text.lexicon import Lexicon, read_lexicon
from hsmm_fst.text.lexicon_mapping import lexicon_from_mapping

Words = StrPath | Mapping[str, str | Sequence[str] | Sequence[Sequence[str]]]


def lexicon_of(words: Words | None, encoding: str | None) -> Lexicon | None:
    """A lexicon file, or a dictionary such as {"a": "AH", "the": ["DH AH", "DH IY"]}."""
    if words is None or isinstance(words, str | PathLike):
        return None if words is None else read_lexicon(words, encoding)
    require(
        isinstance(words, Mapping) and words,
        'a lexicon must be a path, or a dictionary such as {"the": ["DH AH", "DH IY"]}',
    )
    return lexicon_from_mapping(words)
