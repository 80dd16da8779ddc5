"""What the pronouncer asks of a guesser, and the guesser that is learnt from a lexicon."""

import hashlib
import json
import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Protocol

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.shipped import DATA
from hsmm_fst.formats.bundle import read_bundle, write_bundle
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.lexicon import Lexicon, Pronunciation

_VERSION = 1  # raise it when learning changes
_WORTH_KEEPING = 2000  # words; fewer take a moment to learn

log = logging.getLogger(__name__)


class Guesser(Protocol):
    """Pronounces the words that a lexicon lacks."""

    def guess(self, words: Sequence[str]) -> Sequence[Sequence[Pronunciation]]:
        """Each word's pronunciations with their probabilities, best first; none if it cannot tell.

        The words are in lower case, with no punctuation at their ends. All the new words of a
        corpus or a sentence come in one call, so a guesser may start a program for each call.
        """


@dataclass(frozen=True, eq=False)
class LexiconGuesser:
    """Guesses in a lexicon's phones, by its stored G2P or else by one learnt when first needed."""

    lexicon: Lexicon
    stored: G2P | None = None

    @cached_property
    def g2p(self) -> G2P:
        return self.stored or cached_g2p(self.lexicon)

    def guess(self, words: Sequence[str]) -> list[list[Pronunciation]]:
        return [self.g2p.guess(word, self.lexicon.phones) for word in words]


def shipped_g2p(lexicon: Lexicon) -> Path | None:
    """The package's own, for CMUdict with stress or without."""
    path = DATA / "english.g2p"
    return path if lexicon.is_cmudict and path.is_file() else None


def write_g2p(path: StrPath, g2p: G2P) -> None:
    write_bundle(path, "G2P", _VERSION, *g2p.to_stored())


def cached_g2p(lexicon: Lexicon) -> G2P:
    """As `G2P.learn`, but kept in the user's cache folder. A damaged cache only costs time."""
    if shipped := shipped_g2p(lexicon):
        with read_bundle(shipped, "G2P", _VERSION) as stored:
            return G2P.from_stored(*stored)
    if (words := len(lexicon.pronunciations)) < _WORTH_KEEPING:
        return G2P.learn(lexicon)
    digest = hashlib.sha256(json.dumps(lexicon.to_json()).encode()).hexdigest()[:32]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "hsmm-fst"
    path = folder / f"g2p-{_VERSION}-{digest}"
    with suppress(InputError, OSError), read_bundle(path, "G2P", _VERSION) as stored:
        return G2P.from_stored(*stored)
    log.info(f"learning to guess pronunciations from the lexicon's {words:,} words")
    g2p = G2P.learn(lexicon)
    with suppress(InputError, OSError):
        folder.mkdir(parents=True, exist_ok=True)
        write_g2p(path, g2p)
    return g2p
