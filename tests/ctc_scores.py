"""Scores such as a CTC network gives, and the slow twin of decoding them."""

import itertools
import math

import numpy as np

import hsmm_fst

LETTERS = ["<pad>", "<s>", "|", *"abcdefghijklmnopqrstuvwxyz'".upper()]


def peaky(tokens, said, pause=2, doubts=()):
    """Log-probabilities for the tokens `said`: two frames each, and `pause` blanks before each.

    A doubt (place, token, probability) gives a rival that probability at a place in `said`.
    """
    blank = next(at for at, name in enumerate(tokens) if name in ("<pad>", "<blank>"))
    frames = [c for name in said for c in [blank] * pause + [tokens.index(name)] * 2] + [blank]
    p = np.full((len(frames), len(tokens)), 1e-12)
    p[np.arange(len(frames)), frames] = 1
    for place, rival, chance in doubts:
        at = place * (pause + 2) + pause
        p[at : at + 2] *= 1 - chance
        p[at : at + 2, tokens.index(rival)] = chance
    return np.log(p).astype(np.float32)


def letters(text, **options):
    return peaky(LETTERS, text.upper().replace(" ", "|"), **options)


def small_lm(path, text="the cat sat\nthe cat ran\nthe dog sat\na dog ran"):
    hsmm_fst.estimate_lm(text.split("\n"), path, order=2)
    return path


def every_text(texts, scores):
    """The least acoustic cost of each text over all token sequences. Token 0 is the blank."""
    best = {}
    for frames in itertools.product(range(len(texts)), repeat=len(scores)):
        text = "".join(texts[token] for token, _ in itertools.groupby(frames))
        words = tuple(text.split())
        best[words] = min(best.get(words, math.inf), -sum(map(list.__getitem__, scores, frames)))
    return best
