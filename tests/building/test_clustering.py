import numpy as np
import pytest
from scipy.stats import norm

from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.contexts import Questions
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.training.accumulate import sum_by
from hsmm_fst.training.clustering import TreeBuilder
from hsmm_fst.training.criteria import output_criterion
from hsmm_fst.voices.contexts import encode

VARIANCE, FRAMES = np.array([[0.5, 2.0]]), 1500


def log_likelihood(x, voiced, tied, multi_space):
    """Of one leaf, frame by frame."""
    heard = x[voiced]
    total = norm.logpdf(heard, heard.mean(axis=0), np.sqrt(VARIANCE) if tied else heard.std(axis=0))
    spaces = np.log(np.where(voiced, voiced.mean(), 1 - voiced.mean())).sum() if multi_space else 0
    return total.sum() + spaces


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("multi_space", [False, True])
def test_each_split_is_the_best_by_likelihoods_computed_frame_by_frame(tied, multi_space):
    rng = np.random.default_rng(0)
    contexts, owner = rng.integers(5, size=(200, 3), dtype=np.int32), rng.integers(200, size=FRAMES)
    questions = Questions(np.repeat(np.arange(3, dtype=np.int32), 4), rng.random((12, 5)) < 0.5)
    x = rng.normal(rng.normal(0, 0.5, (3, 5, 2))[range(3), contexts[owner]].sum(axis=1))
    voiced = rng.random(FRAMES) < (0.5 + 0.1 * contexts[owner, 1] if multi_space else 1)
    moments = np.column_stack([np.ones(FRAMES), x, x**2]) * voiced[:, None]
    rows = sum_by(owner, np.column_stack([np.ones((FRAMES, int(multi_space))), moments]), 200)
    criterion = output_criterion(VARIANCE if tied else VARIANCE * 1e-6, 1.0, tied, multi_space)
    tree = TreeBuilder(contexts, questions).grow(rows, criterion)

    threshold = ((2 if tied else 4) + multi_space) / 2 * np.log(FRAMES)
    answers = questions.answers[range(12), contexts[owner][:, questions.attribute]]
    reached = {0: np.ones(FRAMES, bool)}
    for node, question in enumerate(tree.question):
        here, gains = reached[node], np.full(12, -np.inf)
        for n, yes in enumerate(answers.T):
            if min((here & yes).sum(), (here & ~yes).sum()) >= 30:
                sides = here & yes, here & ~yes, here
                a, b, whole = (log_likelihood(x[s], voiced[s], tied, multi_space) for s in sides)
                gains[n] = a + b - whole
        assert (question >= 0) == (gains.max() > threshold)
        if question >= 0:
            assert tree.gain[node] == pytest.approx(gains[question]) == pytest.approx(gains.max())
            sides = here & ~answers[:, question], here & answers[:, question]
            reached |= zip(tree.children[node], sides, strict=True)
    assert len(tree.question) > 8


def test_contexts_answer_as_their_labels_do():
    rng = np.random.default_rng(0)
    labels = [f"x^x-p{a}+x=x/A:{b}/B:{c}/" for a, b, c in rng.integers(90, size=(400, 3))]
    questions = [
        Question(
            f"{field}{n}", tuple(f"*{field}{value}{end}*" for value in rng.integers(90, size=9))
        )
        for field, end in (("-p", "+"), ("/A:", "/B"), ("/B:", "/"))
        for n in range(25)
    ]
    attributes, rows, asked = encode(labels, questions, "p7")
    assert attributes[0].values[0] == "p7" and len(attributes) < 10
    found = asked.answers[range(len(questions)), rows[:, asked.attribute]]
    np.testing.assert_array_equal(found, QuestionSet(questions).answers(labels))
