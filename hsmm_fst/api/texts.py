"""Transcripts without their audio: their language models, and their words in a lexicon."""

import itertools
import logging
from collections.abc import Collection, Iterable, Sequence

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath, check_file_target
from hsmm_fst.corpus.texts import Text, respelled, texts_of
from hsmm_fst.formats.arpa import write_arpa

log = logging.getLogger(__name__)


@public
def estimate_lm(
    text: Text,
    out: StrPath,
    *,
    order: int = 3,
    pairs: bool = False,
    lexicon: Words | None = None,
    ids: bool = True,
    encoding: str | None = None,
) -> None:
    """Write a Kneser-Ney language model of a text.

    Parameters
    ----------
    text
        A text file, a corpus, a list of sentences, or a dictionary from ids to sentences.
    out
        The ARPA file to write.
    order
        The length of the longest n-grams.
    pairs
        Write instead a grammar that allows just the text's pairs of neighbours, unweighted.
    lexicon
        A file or a dictionary. Each of its words gets a probability, and other words become <unk>.
    ids
        Whether each line of the file begins with an utterance id.
    encoding
        As in `train`.

    Examples
    --------
    >>> hsmm_fst.estimate_lm(["the cat sat", "the dog ran"], "pets.arpa", order=2)
    """
    from hsmm_fst.lm.estimate import kneser_ney, pair_grammar

    check_file_target(out)
    sentences: Iterable[Sequence[str]] = texts_of(text, encoding, ids).values()
    vocabulary = None
    if (known := lexicon_of(lexicon, encoding)) is not None:
        sentences, vocabulary = respelled(sentences, known), known.pronunciations
    lm = pair_grammar(sentences, vocabulary) if pairs else kneser_ney(sentences, order, vocabulary)
    write_arpa(out, lm)
    log.info("wrote %s: %s", out, ", ".join(f"{c} {n}-grams" for n, c in enumerate(lm.counts, 1)))


@public
def look_up(
    lexicon: Words, words: Collection[str], *, encoding: str | None = None
) -> dict[str, list[tuple[str, ...]]]:
    """Find the pronunciations that a lexicon lists. Unlike `pronounce`, this guesses none.

    Parameters
    ----------
    lexicon
        A file, or a dictionary from words to phones.
    words
        A list of words, or a string of them. As in training, capitals and punctuation are ignored.
    encoding
        As in `train`.

    Returns
    -------
    dict
        For each word that the lexicon has, a list of tuples of phones.

    Examples
    --------
    >>> hsmm_fst.look_up({"the": ["DH AH", "DH IY"]}, "The end")
    {'The': [('DH', 'AH'), ('DH', 'IY')]}
    """
    known, found = lexicon_of(lexicon, encoding), {}
    assert known is not None
    for word in words.split() if isinstance(words, str) else words:
        require(isinstance(word, str), f"each word must be a string, not {word!r}")
        if (parts := known.resolve(word)) is not None:
            variants = itertools.product(*(known.pronunciations[part] for part in parts))
            found[word] = [tuple(p for part in each for p in part.phones) for each in variants]
    return found
