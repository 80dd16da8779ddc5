"""Full-context labels as the trainer's contexts.

A question is a pattern over a whole label, so a label is only its answers. Neighbouring questions
mostly ask about one field, and between them give few distinct rows of answers. Each such run
becomes an attribute, and each distinct row one of its values.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.hts_labels import central_phone
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.contexts import Attribute, Attributes, Questions, value_count
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.training.data import ContextExample, TrainingSet
from hsmm_fst.voices.config import STATES

_MOST_VALUES = 64


class Contexts(NamedTuple):
    attributes: Attributes
    rows: np.ndarray  # (labels, attributes) int32
    questions: Questions  # numbered as they were given


def _runs(answers: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """(first question, end, each label's value) for runs of the answers (questions, labels)."""
    first, value = 0, np.zeros(answers.shape[1], np.int32)
    for question, yes in enumerate(answers):
        finer = 2 * value + yes
        if np.count_nonzero(seen := np.bincount(finer, minlength=1)) > _MOST_VALUES:
            yield first, question, value
            first, finer = question, yes.astype(np.int32)
            seen = np.bincount(finer)
        value = (np.cumsum(seen > 0, dtype=np.int32) - 1)[finer]
    yield first, len(answers), value


def encode(labels: Sequence[str], questions: Sequence[Question], pause: str) -> Contexts:
    """The contexts of some labels. The phone `pause` is number 0, as silence is in any model."""
    answers = np.ascontiguousarray(QuestionSet(questions).answers(labels).T)
    centres = [*map(central_phone, labels)]
    phones = {phone: n for n, phone in enumerate([pause, *sorted({*centres} - {pause})])}
    attributes = [Attribute("phone", tuple(phones))]
    columns, asked = [np.array([phones[phone] for phone in centres], np.int32)], []
    for first, end, value in _runs(answers):
        examples = np.unique(value, return_index=True)[1]
        asked += [(len(columns), np.flatnonzero(row)) for row in answers[first:end, examples]]
        name = f"{questions[first].name} to {questions[end - 1].name}"
        attributes.append(Attribute(name, tuple(map(str, range(len(examples))))))
        columns.append(value)
    found = Questions.of(asked, value_count(tuple(attributes)))
    return Contexts(tuple(attributes), np.column_stack(columns), found)


def labelled_set(
    items: Sequence[FeatureItem], labels: Mapping[str, Sequence[str]], questions: Sequence[Question]
) -> tuple[TrainingSet, Questions]:
    """Examples for the items, each of which has labels, and the questions about their contexts."""
    sentences = [labels[item.utterance.id] for item in items]
    pause = Counter(central_phone(sentence[0]) for sentence in sentences).most_common(1)[0][0]
    contexts = encode([label for sentence in sentences for label in sentence], questions, pause)
    rows = np.split(contexts.rows, np.cumsum([*map(len, sentences)])[:-1])
    examples = tuple(map(ContextExample, items, rows))
    return TrainingSet(contexts.attributes, examples, nonspeech=()), contexts.questions


def fits(item: FeatureItem, labels: Sequence[str]) -> bool:
    """Whether there is a frame for each state."""
    return item.frames >= STATES * len(labels) > 0
