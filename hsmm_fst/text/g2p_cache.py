"""The G2P of a lexicon that came without one: learnt once, and kept in the user's cache folder."""

import hashlib
import json
import logging
import os
from contextlib import suppress
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.shipped import DATA
from hsmm_fst.formats.bundle import read_bundle, write_bundle
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.lexicon import Lexicon

_VERSION = 1  # raise it when learning changes
_WORTH_KEEPING = 2000  # words; fewer take a moment to learn

log = logging.getLogger(__name__)


def shipped_g2p(lexicon: Lexicon) -> Path | None:
    """The package's own, for CMUdict with stress or without."""
    path = DATA / "english.g2p"
    return path if lexicon.is_cmudict and path.is_file() else None


def cached_g2p(lexicon: Lexicon) -> G2P:
    """As `G2P.learn`. A cache that is damaged or cannot be written only costs time."""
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
        write_bundle(path, "G2P", _VERSION, *g2p.to_stored())
    return g2p
