"""Training examples, and the fixed shards over which statistics are summed."""

from dataclasses import dataclass, replace

import numpy as np

from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.graph.transcript import PhoneGraph, phone_graph
from hsmm_fst.model.phones import PackedLexicon
from hsmm_fst.model.vocabulary import Vocabulary

FEWEST_STATES = 3  # where their number is chosen from the data
_SHARD_FRAMES = 5_000, 100_000  # between these, a shard is an eighth of the corpus


@dataclass(frozen=True)
class Example:
    item: FeatureItem
    words: np.ndarray  # numbers in the packed lexicon

    @property
    def id(self) -> str:
        return self.item.utterance.id

    def graph(self, lexicon: PackedLexicon, pause: float) -> PhoneGraph:
        """The transcript's graph. A subclass may add columns to its contexts."""
        return phone_graph(lexicon, self.words, pause)


@dataclass(frozen=True)
class TrainingSet:
    phones: tuple[str, ...]
    lexicon: PackedLexicon
    examples: tuple[Example, ...]

    @property
    def frames(self) -> int:
        return sum(example.item.frames for example in self.examples)

    def shards(self) -> list[tuple[Example, ...]]:
        """Runs of examples that depend on the data alone, so sums do not depend on the workers."""
        total = self.frames
        count = round(total / np.clip(total / 8, *_SHARD_FRAMES)) or 1
        shards: list[list[Example]] = [[] for _ in range(count)]
        before = 0
        for example in self.examples:
            shards[before * count // total].append(example)
            before += example.item.frames
        return [tuple(shard) for shard in shards if shard]

    def sample(self, frames: int) -> "TrainingSet":
        """About so many frames, spread evenly over the corpus."""
        share = min(frames / self.frames, 1.0)
        marks = np.ceil(np.arange(len(self.examples) + 1) * share)
        return replace(
            self, examples=tuple(self.examples[i] for i in np.flatnonzero(np.diff(marks)))
        )


def fewest_phones(lexicon: PackedLexicon) -> np.ndarray:
    """The length of each word's shortest pronunciation."""
    return np.minimum.reduceat(np.diff(lexicon.first_phone), lexicon.first_way[:-1])


def training_set(
    features: FeatureSet, vocabulary: Vocabulary, states: int | None
) -> tuple[TrainingSet, list[tuple[str, str]]]:
    """The usable utterances, and (id, cause) for the others."""
    fewest, examples, skipped = fewest_phones(vocabulary.packed), [], list(features.skipped)
    for item in features.items:
        if item.utterance.words is None:
            skipped.append((item.utterance.id, "has no transcript; add one, or remove the audio"))
            continue
        words = vocabulary.transcript(item.utterance.words).words
        needed = (states or FEWEST_STATES) * max(int(fewest[words].sum()), 1)
        if item.frames < needed:
            cause = f"too short for its transcript, which needs {needed} frames, not {item.frames}"
            skipped.append((item.utterance.id, cause))
        else:
            examples.append(Example(item, words))
    return TrainingSet(vocabulary.phones, vocabulary.packed, tuple(examples)), skipped
