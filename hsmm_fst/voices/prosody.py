"""Phrasing and accents, learnt together with a voice: the EM of Oura (2010), equations 7.4 to 7.11.

It starts from a voice trained on the rules' labels, whose state posteriors it keeps. The sum over
labellings is then exact, by forward-backward over the lattice of `text.prosody`.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.progress import track
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import PHONE, Questions
from hsmm_fst.model.trees import Forest, find_leaves
from hsmm_fst.synthesis.model import VoiceModel, VoiceStream
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text import prosody
from hsmm_fst.text.front_end import word_numbers
from hsmm_fst.text.prosody import LABELS, SUFFIXES, LinguisticModel, forward_backward
from hsmm_fst.text.word_classes import Description, describe, learn_classes
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.clustering import TreeBuilder, join_trees
from hsmm_fst.training.data import ContextExample
from hsmm_fst.training.schedule import Schedule
from hsmm_fst.training.state import TrainerState
from hsmm_fst.voices import linguistic
from hsmm_fst.voices.labelling import Labelling
from hsmm_fst.voices.prosodic_streams import (
    Estimate,
    Kind,
    LogF0,
    PhoneStatistics,
    StateDurations,
    leaf_sums,
    log_likelihoods,
)

_LEAST_POSTERIOR = 0.03  # a less likely context has no say in the shape of the trees
_ROUGH = 8.0  # the MDL weight of the trees against which a pitch counts as high or low
_CUE = 1.5  # log-odds for one standard deviation of pitch, in the first posteriors
_ACOUSTIC_SCALE = 0.1  # frames are not independent, and in full they swamp P(L | W)
_F0_MDL_WEIGHT = 0.7  # times the voice's own
_CLUSTERINGS, _ITERATIONS = 3, 2  # and iterations of EM after each

log = logging.getLogger(__name__)


class Tying(NamedTuple):
    """A stream's trees, and the leaves (phones, suffixes, trees) that the corpus reaches."""

    forest: Forest
    leaves: np.ndarray

    def estimate(self, kind: Kind, weights: np.ndarray) -> Estimate:
        sums = leaf_sums(kind.rows, self.leaves, weights, self.forest.leaves)
        return kind.estimate(self.forest.on_answers(), sums)


class Fit(NamedTuple):
    """The integrated model, and what it makes of the corpus."""

    linguistic: LinguisticModel
    streams: Sequence[VoiceStream]  # log F0 and durations
    posteriors: np.ndarray  # of each word's arcs
    objective: float = 0.0  # equation 7.2 under the acoustic scale, with the linguistic prior


@dataclass(frozen=True)
class JointTraining:
    """All the corpus's words and phones in a row, with what EM needs of them."""

    words: Sequence[Description]
    classes: frozenset[str]
    firsts: np.ndarray  # (sentences + 1,) into the words
    word: np.ndarray  # (phones,) each one's word
    contexts: np.ndarray  # (phones, attributes) without the hidden labels
    questions: Questions  # about those
    f0: LogF0
    durations: StateDurations
    mdl_weight: float = 1.0
    hidden: tuple[int, ...] = LinguisticModel.hidden  # the decisions that are learnt

    @classmethod
    def of(cls, schedule: Schedule, model: AcousticModel, labelling: Labelling) -> "JointTraining":
        """Make one pass over the corpus with the schedule's last model."""
        said, front_end = labelling.sentences, labelling.front_end
        assert said and front_end
        new = partial(PhoneStatistics, model)
        found = schedule.collect(TrainerState(model), new, schedule.data).found
        kept = [e for e in schedule.data.examples if isinstance(e, ContextExample) if e.id in found]
        sentences = [said[example.id] for example in kept]
        classes = learn_classes([sentence.words for sentence in sentences])
        firsts = np.cumsum([0, *(len(sentence.words) for sentence in sentences)])
        numbers = (word_numbers(sentence.words, sentence.leading_pause) for sentence in sentences)
        f0, durations = map(np.concatenate, zip(*(found[e.id] for e in kept), strict=True))
        return cls(
            [w for s in sentences for w in describe(s.words, front_end.phrases(s.words), classes)],
            classes,
            firsts,
            np.concatenate([own + first for own, first in zip(numbers, firsts, strict=False)]),
            np.concatenate([example.contexts for example in kept]),
            Questions(model.duration_trees.attribute, model.duration_trees.answers),
            LogF0(f0, schedule.parts.tied_covariance),
            StateDurations(durations, model.states),
            schedule.config.outputs.mdl_weight,
        )

    def train(self, voice: VoiceModel) -> VoiceModel:
        """The voice with linguistic models, and with new trees for log F0 and durations."""
        if not self.f0.rows[..., 1::3].any(axis=(0, 1)).all():
            log.warning("the speech has no pitch to learn accents from; the rules' labels stay")
            return replace(voice, facts=voice.facts | {"prosody": "fixed"})
        fit = self.fit(voice.log_f0, voice.durations)
        log_f0, durations = fit.streams
        return replace(
            voice,
            questions=(*map(prosody.with_suffix, voice.questions), *prosody.QUESTIONS),
            log_f0=log_f0,  # with no global variance, which would undo the averaging of labels
            durations=durations,
            front_end=voice.front_end | {"prosody": fit.linguistic.to_stored()},
        )

    def fit(self, log_f0: VoiceStream, durations: VoiceStream) -> Fit:
        """Of the streams that it is given, only a tied variance is used."""
        levelled, cues = self._start(log_f0)
        start = LinguisticModel(self.classes, hidden=self.hidden)
        fit = Fit(start, (log_f0, durations), self.posteriors(start, cues)[1])
        for _ in track(range(_CLUSTERINGS), "phrasing and accents", _CLUSTERINGS):
            tyings = levelled.cluster(fit)
            for iteration in range(_ITERATIONS):
                fit = levelled.iterate(fit, tyings, grow=iteration == 0)
        return fit

    def cluster(self, fit: Fit) -> list[Tying]:
        """Grow the acoustic trees again, with each context weighted by its posterior."""
        weights, (log_f0, durations) = self._weights(fit), fit.streams
        return self._grow(
            weights,
            (self.f0, log_f0, self.mdl_weight * _F0_MDL_WEIGHT),
            (self.durations, durations, self.mdl_weight),
        )

    def iterate(self, fit: Fit, tyings: Sequence[Tying], grow: bool = False) -> Fit:
        """The M-step of both models, then the E-step. `grow` renews the linguistic trees."""
        model = linguistic.reestimated(fit.linguistic, self.words, fit.posteriors, grow)
        weights, streams = self._weights(fit), []
        scores = np.zeros_like(weights)
        kinds: list[Kind] = [self.f0, self.durations]
        for kind, tying in zip(kinds, tyings, strict=True):
            stream, natural = tying.estimate(kind, weights)
            scores += log_likelihoods(kind.rows, tying.leaves, natural)
            streams.append(stream)
        by_word = _ACOUSTIC_SCALE * sum_by(self.word, scores, len(self.words))
        total, posteriors = self.posteriors(model, by_word.reshape(-1, len(LABELS), len(LABELS)))
        return Fit(model, streams, posteriors, total + linguistic.log_prior(model))

    def posteriors(self, model: LinguisticModel, scores: np.ndarray) -> tuple[float, np.ndarray]:
        found = [
            forward_backward(model.arcs(self.words[first:end]), scores[first:end])
            for first, end in pairwise(self.firsts)
        ]
        return sum(total for total, _ in found), np.concatenate([arcs for _, arcs in found])

    def _weights(self, fit: Fit) -> np.ndarray:
        """The posterior of each suffix of each phone."""
        return fit.posteriors.sum(axis=1).reshape(len(self.words), -1)[self.word]

    @cached_property
    def _all_questions(self) -> Questions:
        """The suffix is one more attribute."""
        answers = QuestionSet(prosody.QUESTIONS).answers(SUFFIXES).T
        column = np.full(len(answers), self.contexts.shape[1], np.int32)
        return self.questions.followed_by(Questions(column, answers))

    def _grow(self, weights: np.ndarray, *streams: tuple[Kind, VoiceStream, float]) -> list[Tying]:
        """Trees for each (statistics, present stream, MDL weight)."""
        phone, suffix = np.nonzero(weights >= np.minimum(weights.max(1), _LEAST_POSTERIOR)[:, None])
        share = weights[phone, suffix] / np.bincount(phone, weights[phone, suffix])[phone]
        contexts = np.pad(self.contexts, ((0, 0), (0, 1)))
        seen = contexts[phone]
        seen[:, -1] = suffix
        builder, found = TreeBuilder(seen, self._all_questions), []
        for kind, old, mdl_weight in streams:
            criterion, states = kind.criterion(old, mdl_weight), kind.rows.swapaxes(0, 1)
            trees = [builder.grow(rows[phone] * share[:, None], criterion) for rows in states]
            tree_of = np.tile(np.arange(len(trees)), (contexts[:, PHONE].max() + 1, 1))
            forest = join_trees(trees, tree_of, self._all_questions)
            leaves = np.empty((*weights.shape, len(trees)), np.int32)
            for n in range(weights.shape[1]):
                contexts[:, -1] = n
                leaves[:, n] = find_leaves(forest, contexts)
            found.append(Tying(forest, leaves))
        return found

    def _start(self, log_f0: VoiceStream) -> tuple["JointTraining", np.ndarray]:
        """The corpus without each sentence's own register, and scores for the first posteriors.

        Labels would otherwise be spent on the register, which text cannot predict. The scores give
        them their meaning: an accented word is higher than its context suggests, and a word with a
        high tone ends higher than it began.
        """
        one = np.ones((len(self.word), 1))
        (rough,) = self._grow(one, (self.f0, log_f0, _ROUGH))
        excess = self.f0.excess(rough.estimate(self.f0, one).stream.means[rough.leaves[:, 0], 0])
        voiced = excess[:, 0]

        def mean(groups: np.ndarray, counted: np.ndarray | int = 1) -> np.ndarray:
            sums = sum_by(groups, (excess.T * counted).T, groups[-1] + 1)
            return sums[:, 1] / (sums[:, 0] + 3)  # a few frames say little

        sentence = np.searchsorted(self.firsts, self.word, "right") - 1
        register = mean(sentence)[sentence]
        excess[:, 1] -= voiced * register
        frames = np.bincount(self.word, voiced)
        late = np.cumsum(voiced) - voiced / 2 > (np.cumsum(frames) - 0.4 * frames)[self.word]
        cues = np.array([mean(self.word), mean(self.word, late) - mean(self.word, ~late)])
        cues *= _CUE / cues.std(axis=1, keepdims=True).clip(1e-6)
        signs = [["A" in label, ("H" in label) - ("L" in label)] for label in LABELS]
        return replace(self, f0=self.f0.lowered(register)), (signs @ cues).T[:, None]
