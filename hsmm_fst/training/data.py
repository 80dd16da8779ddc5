"""Training examples, and the fixed shards over which statistics are summed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.graph.transcript import PhoneGraph, chain_graph, phone_graph
from hsmm_fst.model.contexts import PHONE, Attributes, triphone_attributes
from hsmm_fst.model.phones import NOISE, SILENCE, Branches, PackedLexicon, fewest_phones
from hsmm_fst.model.vocabulary import Vocabulary

FEWEST_STATES = 3  # where their number is chosen from the data
_SHARD_FRAMES = 5_000, 100_000  # between these, a shard is an eighth of the corpus


@dataclass(frozen=True)
class Example:
    """An utterance, with what was said in it."""

    item: FeatureItem

    @property
    def id(self) -> str:
        return self.item.utterance.id

    def graph(self, lexicon: PackedLexicon | None, pause: float) -> PhoneGraph:
        """The sequences of contexts that it may be."""
        raise NotImplementedError

    def fewest_phones(self, shortest: np.ndarray) -> int:
        """The length of the shortest of them, given that of each word of the lexicon."""
        raise NotImplementedError


@dataclass(frozen=True)
class WordExample(Example):
    words: np.ndarray  # numbers in the packed lexicon
    branches: Branches | None = None  # if those are but the likeliest of several readings

    def graph(self, lexicon: PackedLexicon | None, pause: float) -> PhoneGraph:
        assert lexicon is not None
        return phone_graph(lexicon, self.branches or self.words, pause)

    def fewest_phones(self, shortest: np.ndarray) -> int:
        return (
            self.branches.shortest(shortest) if self.branches else int(shortest[self.words].sum())
        )


@dataclass(frozen=True)
class ContextExample(Example):
    contexts: np.ndarray  # (phones, attributes) int32, pauses included

    def graph(self, lexicon: PackedLexicon | None, pause: float) -> PhoneGraph:
        return chain_graph(self.contexts)

    def fewest_phones(self, shortest: np.ndarray) -> int:
        return len(self.contexts)


@dataclass(frozen=True)
class TrainingSet:
    attributes: Attributes  # of the examples' contexts
    examples: tuple[Example, ...]
    lexicon: PackedLexicon | None = None  # for examples with words
    nonspeech: tuple[int, ...] = (SILENCE, NOISE)  # see AcousticModel.nonspeech
    words: tuple[str, ...] = ()  # how those of `lexicon` are spelt

    @property
    def phones(self) -> tuple[str, ...]:
        return self.attributes[PHONE].values

    @property
    def frames(self) -> int:
        return sum(example.item.frames for example in self.examples)

    def fewest_phones(self) -> np.ndarray:
        """For each example, the phones on its shortest path."""
        shortest = np.zeros(0) if self.lexicon is None else fewest_phones(self.lexicon)
        return np.array([example.fewest_phones(shortest) for example in self.examples])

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


def sentences(features: FeatureSet) -> list[Sequence[str]]:
    """The transcripts, for a `Vocabulary`."""
    return [item.utterance.words or () for item in features.items]


def training_set(
    features: FeatureSet, vocabulary: Vocabulary, states: int | None
) -> tuple[TrainingSet, list[tuple[str, str]]]:
    """The usable utterances, and (id, cause) for the others."""
    fewest, examples, skipped = fewest_phones(vocabulary.packed), [], list(features.skipped)
    for item in features.items:
        if item.utterance.words is None:
            skipped.append((item.utterance.id, "has no transcript; add one, or remove the audio"))
            continue
        _, words, branches, *_ = vocabulary.transcript(item.utterance.words)
        example = WordExample(item, words, branches if len(branches.word) > len(words) else None)
        needed = (states or FEWEST_STATES) * max(example.fewest_phones(fewest), 1)
        if item.frames < needed:
            cause = f"too short for its transcript, which needs {needed} frames, not {item.frames}"
            skipped.append((item.utterance.id, cause))
        else:
            examples.append(example)
    attributes = triphone_attributes(vocabulary.phones)
    data = TrainingSet(attributes, tuple(examples), vocabulary.packed, words=vocabulary.words)
    return data, skipped
