"""Foreseeing a graph's size. OpenFst cannot be interrupted, and aborts when memory runs out."""

import logging
import os
import resource
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import Limits
from hsmm_fst.text.lexicon import Lexicon

MOST_ARCS = 100_000_000  # with more, one frame's records could overflow the search's 32-bit links

# Fitted to trigram graphs of English words
_ARCS_PER_STATE = 0.75  # of each phone on each arc of G; sharing makes it less than 1
_ARCS_PER_FRAME = 1.2  # of an arc's duration table, when it is unrolled
_BYTES_PER_ARC, _BYTES_PER_UNROLLED_ARC = 600, 300  # at the peak of compilation

_GROUP_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"

log = logging.getLogger(__name__)


def memory_limit() -> int:
    """In bytes: the least of the machine's, the container's and this process's."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    texts = (Path(file).read_text().strip() for file in _GROUP_LIMITS if os.access(file, os.R_OK))
    limits += map(int, filter(str.isdecimal, texts))
    return min(limit for limit in limits if limit > 0)


def check_size(
    model: AcousticModel,
    lexicon: Lexicon,
    grammar: Grammar,
    limits: Limits,
    unrolled: bool,
    on_the_fly: bool,
) -> None:
    """Refuse a graph that cannot be built here, and warn of one that will be a burden."""
    entries = (lexicon.pronunciations[word] for word in grammar.words[1:])
    phones = np.array([0, *(sum(len(each.phones) for each in variants) for variants in entries)])
    arcs = _ARCS_PER_STATE * model.states * phones[... if on_the_fly else grammar.fst.olabel].sum()
    if unrolled:
        arcs *= _ARCS_PER_FRAME * np.diff(model.durations.tables(limits).offsets).mean()
    needed, limit = arcs * (_BYTES_PER_UNROLLED_ARC if unrolled else _BYTES_PER_ARC), memory_limit()
    size = f"about {arcs / 1e6:.1f} million arcs and {needed / 1e9:.1f} GB of memory"
    remedy = "use --on-the-fly"
    if on_the_fly:
        remedy = "leave out --unrolled" if unrolled else "use fewer words"
    most = f"{MOST_ARCS / 1e6:g} million arcs and {limit / 1e9:.3g} GB"
    require(
        arcs <= MOST_ARCS and needed <= limit,
        f"the graph would take {size}, and the limits are {most}; {remedy}",
    )
    if needed > min(limit / 4, 2e9):
        log.warning("the graph will take %s; for far less, %s", size, remedy)
