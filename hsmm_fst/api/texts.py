"""Language models and error rates."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hsmm_fst.base.output import StrPath
from hsmm_fst.evaluation.errors import count_errors
from hsmm_fst.formats.arpa import write_arpa
from hsmm_fst.formats.transcripts import read_transcripts
from hsmm_fst.lm.estimate import kneser_ney, pair_grammar

Text = StrPath | Mapping[str, str | Sequence[str]]


def _transcripts(text: Text, encoding: str | None) -> Mapping[str, Sequence[str]]:
    if not isinstance(text, Mapping):
        return read_transcripts(text, encoding)
    return {key: words.split() if isinstance(words, str) else words for key, words in text.items()}


def estimate_lm(
    text: Text, out: StrPath, *, order: int = 3, pairs: bool = False, encoding: str | None = None
) -> None:
    """Write a Kneser-Ney ARPA model of a Kaldi text file, or of a mapping from ids to words.

    With `pairs` it allows only the pairs of neighbours in the text, unweighted.
    """
    sentences: Iterable[Sequence[str]] = _transcripts(text, encoding).values()
    write_arpa(out, pair_grammar(sentences) if pairs else kneser_ney(sentences, order))


def score(
    reference: Text,
    hypothesis: Text,
    *,
    same: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Count errors, with the keys of `hsmm-fst score --json`. `same` maps words to their equals."""
    texts = _transcripts(reference, encoding), _transcripts(hypothesis, encoding)
    return count_errors(*texts, same).summary()
