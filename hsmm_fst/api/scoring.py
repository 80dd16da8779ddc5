"""Error rates, and whether two systems differ."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.texts import Text, composed, texts_of
from hsmm_fst.evaluation.comparison import compare_texts
from hsmm_fst.evaluation.errors import Matching, Transcripts, errors_by_word
from hsmm_fst.evaluation.references import check_ids, name_of, reference_of


def matching_of(same: Mapping[str, str] | None, normalise_text: bool = False) -> Matching:
    pairs = {composed(word): composed(other) for word, other in (same or {}).items()}
    require(
        not any(isinstance(other, list | tuple | set) for other in pairs.values()),
        '`same` must give one word for each word, as in {"OH": "O"}',
    )
    return Matching(pairs, normalise_text)


@public
def score(
    reference: Text,
    hypothesis: Text,
    *,
    same: Mapping[str, str] | None = None,
    normalise_text: bool = False,
    by_word: bool = False,
    ids: bool = True,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Count the errors in recognised words or phones.

    Parameters
    ----------
    reference, hypothesis
        What was said, and what was recognised. Each is a text file, a corpus, a list of sentences,
        or a dictionary from ids to sentences, to lists of words or to `Utterance`.
    same
        Words that count as other words, such as {"OH": "O"}.
    normalise_text
        Ignore capitals and punctuation.
    by_word
        Add the key "by_word", with each word's errors and what it was heard as.
    ids
        Whether each line of a file begins with an utterance id. If not, lines are paired in order.
    encoding
        As in `train`.

    Returns
    -------
    dict
        "error_rate" and its 95% "interval" in percent, and the counts "errors", "words",
        "substitutions", "deletions" and "insertions", with the rest of `hsmm-fst score --json`.

    Examples
    --------
    >>> hsmm_fst.score({"one": "the cat sat down"}, {"one": "the cat sat"})["error_rate"]
    25.0
    """
    said, heard = reference_of(reference, encoding, ids), texts_of(hypothesis, encoding, ids)
    check_ids(said, heard, name_of(hypothesis, "the hypothesis"))
    matching = matching_of(same, normalise_text)
    summary = matching.errors(said, heard).summary()
    if by_word:
        summary["by_word"] = errors_by_word(matching.texts(said), matching.texts(heard))
    return summary


@public
def compare(
    reference: Text,
    a: Text,
    b: Text,
    *,
    same: Mapping[str, str] | None = None,
    normalise_text: bool = False,
    most: int = 5,
    words: StrPath | None = None,
    ids: bool = True,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Test whether one system makes fewer errors than another on the same utterances.

    Parameters
    ----------
    reference, same, normalise_text, ids, encoding
        As in `score`.
    a, b
        What the two systems recognised, in any form that `score` takes, or as lattice archives.
    most
        How many of the utterances in which the systems differ most to return.
    words
        The symbol table of the lattices; by default, the `words.txt` beside each archive.

    Returns
    -------
    dict
        "a" and "b" have each system's `score`. "relative_reduction" is the percentage of A's errors
        that B saves, with its 95% "interval" and "p_value". The other keys are those of
        `hsmm-fst compare --json`.

    Examples
    --------
    >>> verdict = hsmm_fst.compare(["the cat sat"], ["a cat"], ["a cat sat"])
    >>> verdict["relative_reduction"], verdict["p_value"]
    (50.0, 1.0)
    """
    from hsmm_fst.evaluation.oracle import score_lattices
    from hsmm_fst.formats.lattice_archive import is_lattice_archive
    from hsmm_fst.lattice.archives import Lattices

    require(most >= 0, "`most` cannot be negative")
    said, matching = reference_of(reference, encoding, ids), matching_of(same, normalise_text)
    heard: dict[str, Transcripts] = {}
    oracles = {}
    for side, text in ("a", a), ("b", b):
        if isinstance(text, str | PathLike) and is_lattice_archive(text):
            lattices = Lattices(Path(text), Path(words) if words else None, encoding)
            heard[side] = lattices.best()
            oracles[side] = score_lattices(said, lattices, lattices.words, matching).summary()
        else:
            heard[side] = texts_of(text, encoding, ids)
        check_ids(said, heard[side], name_of(text, f"hypothesis {side}"))
    result = compare_texts(said, heard["a"], heard["b"], matching, most)
    for side, oracle in oracles.items():
        result[side]["oracle"] = oracle
    return result
