"""An n-gram model in about two bytes an n-gram, for storing inside a model or a voice."""

import zlib

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.arpa import NgramModel
from hsmm_fst.formats.compressed import unpacked_limit

STEP = 0.04  # log10 probabilities are rounded to multiples of this, down to 255 of them
_MOST_BYTES = 1 << 30


def pack(model: NgramModel) -> np.ndarray:
    """Deflated rows of bytes: each node's number of children, its word, and its two weights."""
    children = np.bincount(model.history[1:], minlength=len(model.history))
    rows = [(column >> shift) & 255 for column in (children, model.word) for shift in (0, 8, 16)]
    rows += [(-weight / STEP).round().clip(0, 255) for weight in (model.log_prob, model.backoff)]
    return np.frombuffer(zlib.compress(np.array(rows, np.uint8).tobytes()), np.uint8)


def unpack(packed: np.ndarray, words: tuple[str, ...]) -> NgramModel:
    """The model that `pack` was given, with its weights rounded."""
    try:
        limit = min(unpacked_limit(packed.nbytes), _MOST_BYTES)
        data = zlib.decompressobj().decompress(packed.tobytes(), limit)
        rows = np.frombuffer(data, np.uint8).reshape(8, -1)
        children, word = (
            low | middle.astype(np.int32) << 8 | high.astype(np.int32) << 16
            for low, middle, high in (rows[:3], rows[3:6])
        )
        ends = 1 + children.cumsum()
        bounds = [0, 1]
        while bounds[-2] < bounds[-1] < len(word):
            bounds.append(int(ends[bounds[-1] - 1]))
        sound = bounds[-1] == ends[-1] == len(word) and children[0] == len(words) > word.max()
    except (zlib.error, ValueError, IndexError):
        sound = False
    if not sound:
        raise InputError("the stored n-gram model is damaged; copy or train the model again")
    history = np.append(np.int32(-1), np.repeat(np.arange(len(word), dtype=np.int32), children))
    log_prob, backoff = rows[6:] * np.float32(-STEP)
    return NgramModel(words, tuple(bounds), history, word, log_prob, backoff)
