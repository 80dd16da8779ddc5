"""Word and phone errors, counted at unit cost as Kaldi's compute-wer counts them."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import kaldialign
import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.text import spelling

Transcripts = Mapping[str, Sequence[str]]

WORDS, SUBSTITUTIONS, DELETIONS, INSERTIONS = range(4)  # the columns of `Errors.counts`
RESAMPLES = 10_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Errors:
    """The errors in each utterance of a reference. The properties give totals."""

    ids: tuple[str, ...]  # sorted
    counts: np.ndarray  # (utterances, 4) int64
    missing: tuple[str, ...] = ()  # utterances without a hypothesis; their words count as deleted
    extra: tuple[str, ...] = ()  # hypotheses without a reference; they do not count

    @property
    def words(self) -> int:
        return int(self.counts[:, WORDS].sum())

    @property
    def per_utterance(self) -> np.ndarray:
        return self.counts[:, SUBSTITUTIONS:].sum(axis=1)

    @property
    def total(self) -> int:
        return int(self.per_utterance.sum())

    @property
    def rate(self) -> float:
        """Errors per hundred reference words."""
        require(self.words, "the reference has no words, so there is no error rate")
        return 100 * self.total / self.words

    def interval(self) -> tuple[float, float]:
        """The 95% interval of `rate`, from a bootstrap over utterances."""
        return percent_interval(self.per_utterance, self.counts[:, WORDS])

    def summary(self) -> dict[str, Any]:
        """The totals, ready for JSON."""
        words, substitutions, deletions, insertions = self.counts.sum(axis=0).tolist()
        return {
            "error_rate": self.rate,
            "interval": list(self.interval()),
            "errors": self.total,
            "words": words,
            "substitutions": substitutions,
            "deletions": deletions,
            "insertions": insertions,
            "utterances": len(self.ids),
            "utterances_with_errors": int(np.count_nonzero(self.per_utterance)),
            "missing_utterances": len(self.missing),
        }


def count_edits(reference: Sequence[Any], hypothesis: Sequence[Any]) -> tuple[int, int, int]:
    """Substitutions, deletions and insertions between two sequences of words or of word ids."""
    if not reference:
        return 0, 0, len(hypothesis)
    edits = kaldialign.edit_distance(reference, hypothesis)
    return int(edits["sub"]), int(edits["del"]), int(edits["ins"])


def count_errors(reference: Transcripts, hypothesis: Transcripts) -> Errors:
    """Score every utterance of `reference`. `Matching` says which words count as equal."""
    ids, rows = tuple(sorted(reference)), []
    for key in ids:
        said, heard = list(reference[key]), list(hypothesis.get(key, ()))
        rows.append((len(said), *count_edits(said, heard)))
    missing = tuple(key for key in ids if key not in hypothesis)
    extra = tuple(sorted(key for key in hypothesis if key not in reference))
    return Errors(ids, np.array(rows, np.int64).reshape(-1, 4), missing, extra)


@dataclass(frozen=True)
class Matching:
    """Which words count as equal, wherever errors are counted."""

    same: Mapping[str, str] = field(default_factory=dict)  # the word that each counts as
    normalise: bool = False  # ignore capitals and punctuation

    def words(self, words: Iterable[str]) -> list[str]:
        """The words as they are scored."""
        if not self.normalise:
            return [self.same.get(word, word) for word in words]
        return [self._normal_same.get(part, part) for word in words for part in _normalised(word)]

    @cached_property
    def _normal_same(self) -> dict[str, str]:
        return {" ".join(_normalised(a)): " ".join(_normalised(b)) for a, b in self.same.items()}

    def texts(self, transcripts: Transcripts) -> Transcripts:
        return {key: self.words(words) for key, words in transcripts.items()}

    def errors(self, reference: Transcripts, hypothesis: Transcripts) -> Errors:
        """Count the errors, and warn if capitals and punctuation cause over a tenth of them."""
        found = count_errors(self.texts(reference), self.texts(hypothesis))
        if found.total and not self.normalise:
            said, heard = map(replace(self, normalise=True).texts, (reference, hypothesis))
            if any(said.values()) and (rest := count_errors(said, heard)).total < 0.9 * found.total:
                log.warning(
                    "capitals and punctuation count as errors; "
                    "--normalise-text ignores them, and gives %.2f%%",
                    rest.rate,
                )
        return found


@lru_cache(1 << 16)
def _normalised(token: str) -> tuple[str, ...]:
    """`Well-known,` is `well known`, `[Laugh].` is `[laugh]`, and a dash is nothing."""
    token = spelling.folded(str(token))
    if spelling.is_silent(token):
        return ()
    if tag := spelling.tag(token):
        return (tag,)
    return tuple(filter(None, map(spelling.bare, spelling.parts(token))))


def errors_by_word(reference: Transcripts, hypothesis: Transcripts) -> dict[str, dict[str, Any]]:
    """For each word, most errors first: how often it was said, and what became of it."""
    heard: dict[str, Counter[str]] = defaultdict(Counter)  # "" is no word, on either side
    for key in sorted(reference):
        sides = list(reference[key]), list(hypothesis.get(key, ()))
        for said, recognised in kaldialign.align(*sides, ""):
            heard[said][recognised] += 1
    inserted, table = heard.pop("", Counter()), []
    for word in heard.keys() | inserted.keys():
        others = {other: n for other, n in heard[word].most_common() if other not in ("", word)}
        errors = {
            "substitutions": sum(others.values()),
            "deletions": heard[word][""],
            "insertions": inserted[word],
        }
        row = {"said": heard[word].total(), **errors, "heard_as": others}
        table.append((-sum(errors.values()), word, row))
    return {word: row for _, word, row in sorted(table)}


def percent_interval(part: np.ndarray, whole: np.ndarray) -> tuple[float, float]:
    """The middle 95% of Σ part / Σ whole, in percent, over utterances drawn with replacement."""
    rows, times = np.unique(np.column_stack([part, whole]), axis=0, return_counts=True)
    rng = np.random.default_rng(0)  # drawing how often each distinct row comes up is far cheaper
    blocks = (rng.multinomial(times.sum(), times / times.sum(), RESAMPLES // 10) for _ in range(10))
    parts, wholes = np.concatenate([drawn @ rows for drawn in blocks]).T
    low, high = np.percentile(100 * parts[wholes > 0] / wholes[wholes > 0], [2.5, 97.5])
    return float(low), float(high)
