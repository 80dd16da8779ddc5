"""A corpus's full-context labels and questions: from our front end, or from the user's own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.utterance import Problem
from hsmm_fst.formats.hts_labels import find_labels, read_labels
from hsmm_fst.formats.hts_questions import Question, read_questions
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.text.contexts import PAUSE, label_name
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.questions import cluster_phones
from hsmm_fst.training.updates import variance_floor
from hsmm_fst.voices.transcription import AlignedSentence, Transcribed

_NO_LABELS = "no labels"


class Labelling(NamedTuple):
    corpus: Corpus  # the utterances that have labels
    labels: Mapping[str, Sequence[str]]
    questions: Sequence[Question]
    ends: Mapping[str, Sequence[float]]  # of each phone, in seconds into its utterance, if known
    front_end: FrontEnd | None = None
    sentences: Mapping[str, AlignedSentence] | None = None  # that the front end was given


def from_text(said: Transcribed, pronouncer: Pronouncer) -> Labelling:
    """Learn a front end from the sentences as they were said, and label them with it."""
    front_end = FrontEnd.learn(pronouncer, [each.words for each in said.sentences.values()])
    labels = {
        key: front_end.label(each.words, each.leading_pause).labels
        for key, each in said.sentences.items()
    }
    ends = {key: each.ends for key, each in said.sentences.items()}
    classes = [] if front_end.phonology.arpabet else _phone_classes(said.aligner, front_end)
    questions = front_end.questions(classes)
    return Labelling(said.corpus, labels, questions, ends, front_end, said.sentences)


def _phone_classes(aligner: AcousticModel, front_end: FrontEnd) -> list[list[str]]:
    """Sets of phones that sound alike to the aligner, named as in the labels."""
    own = aligner.monophones or aligner.mixtures
    moments = sum_by(own.owner, own.weights[:, None] * own.moments()[own.gaussian], len(own))
    moments = moments.reshape(len(aligner.phones), aligner.states, -1)
    moments /= moments[..., :1]
    names = [
        PAUSE,
        PAUSE,
        *(label_name(front_end.phonology.split(p)[0]) for p in aligner.phones[2:]),
    ]
    sets = cluster_phones(moments, variance_floor(moments))
    classes = {tuple(sorted({names[phone] for phone in members})) for members in sets}
    return [list(members) for members in sorted(classes, key=lambda c: (-len(c), c))]


def from_files(corpus: Corpus, folder: Path, questions: Path, encoding: str | None) -> Labelling:
    """Read `folder`/<id>.lab for each utterance. Their times only start the training."""
    asked, files = read_questions(questions, encoding), find_labels(folder)
    labels, ends, problems = {}, {}, list(corpus.findings)
    for utterance in corpus.utterances:
        try:
            if not (file := files.get(utterance.id)):
                raise InputError(f"has no {utterance.id}.lab; add it", folder)
            read = read_labels(file, encoding)
            labels[utterance.id] = [label.context for label in read]
            if all(label.end for label in read):
                ends[utterance.id] = [label.end or 0.0 for label in read]
        except InputError as error:
            problems.append(Problem(_NO_LABELS, utterance.id, str(error)))
    kept = tuple(utterance for utterance in corpus.utterances if utterance.id in labels)
    return Labelling(Corpus(corpus.path, kept, tuple(problems)), labels, asked, ends)
