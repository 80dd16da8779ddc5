import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit, logit

from hsmm_fst.base.errors import InputError
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text import prosody
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.text.phrasing import Word
from hsmm_fst.text.prosody import ACCENT, BREAK, LABELS, TONE, LinguisticModel, Predictor
from hsmm_fst.text.word_classes import describe, learn_classes
from hsmm_fst.voices.linguistic import reestimated

RELEASED = Path(__file__).parents[1] / "released/1"
PLAIN = FrontEnd.from_stored(json.loads((RELEASED / "front-end.json").read_bytes()), {})


def words_of(text):
    """A comma is a break without a pause, and a full stop one with."""
    return [
        Word(w.strip(",."), ("a", "p", "r", "ˈo"), w[len(w.strip(",.")) :], w.endswith("."))
        for w in text.split()
    ]


def described(text, classes=()):
    return describe(words_of(text), PLAIN.phrases(words_of(text)), classes)


def random_model(words, rng):
    terms = sorted({"y", "n", "ny", *(t for word in words for t in word.features + word.n_grams)})
    return LinguisticModel(
        frozenset(),
        tuple(
            Predictor(
                rng.normal(size=len(start.histories)).tolist(),
                {"": "first=1", "n": "last=0"},
                dict(zip(terms, rng.normal(0, 0.2, len(terms)).tolist(), strict=True)),
            )
            for start in LinguisticModel.predictors
        ),
    )


def probability(odds, words, labelling):
    """P(L | W), a decision at a time."""
    total, run, before = 1.0, 0, LABELS.index("uL")
    for n, own in enumerate(labelling):
        accent, ending = LABELS[own][0] == "A", LABELS[own][1]
        ends = ending != "n"
        total *= ends if words[n].stops else abs((not ends) - odds[BREAK][n][min(run, 5)])
        total *= abs((not accent) - odds[ACCENT][n][2 * before + ends])
        if ends:
            total *= abs((ending == "L") - odds[TONE][n][2 * (LABELS[before][0] == "A") + accent])
        run, before = 0 if ends else run + 1, own
    return total


@pytest.mark.parametrize(
    ("text", "labels"),
    [("x", range(6)), ("la x, y. z x", range(6)), ("a b c d e f g h", (0, 2, 3))],
)
def test_posteriors_equal_enumeration(text, labels):
    rng, words = np.random.default_rng(0), described(text)
    model, scores = random_model(words, rng), np.full((len(words), 6, 6), -np.inf)
    scores[..., labels] = rng.normal(-300, 2, (len(words), 6, len(labels))) / len(words)
    odds = [
        expit(logit([[word.start[n]] for word in words]) + own.shifts(words)).tolist()
        for n, own in enumerate(model.predictors)
    ]
    pairs, mass = np.zeros_like(scores), 0.0
    for labelling in itertools.product(labels, repeat=len(words)):
        taken = range(len(words)), (LABELS.index("uL"), *labelling[:-1]), labelling
        mass += (prior := probability(odds, words, labelling))
        pairs[taken] += prior * np.exp(scores[taken].sum())
    total, arcs = prosody.forward_backward(model.arcs(words), scores)
    assert total == pytest.approx(np.log(pairs[0].sum()))
    assert arcs.sum(axis=1) == pytest.approx(pairs / pairs[0].sum(), abs=1e-12)
    assert len(labels) < 6 or mass == pytest.approx(1)


@pytest.mark.parametrize("hidden", [(), (BREAK, ACCENT, TONE)])
def test_the_starting_models_best_labelling_is_the_rules(hidden):
    best, _ = LinguisticModel(frozenset(), hidden=hidden).predict(described("la x, la x y."))
    assert [prosody.SUFFIXES[n][3:] for n in best] == ["uLun", "unAH", "AHun", "unAn", "AnAL"]


def test_the_m_step_learns_which_words_are_accented_and_where_breaks_fall():
    rng = np.random.default_rng(0)
    texts = [" ".join(rng.choice(["he", "run", "then", "x"], 6)) for _ in range(60)]
    model, words, posteriors = LinguisticModel(learn_classes([*map(words_of, texts)])), [], []
    for text in texts:
        said, scores = text.split(), np.full((6, 6, 6), -30.0)
        for n, word in enumerate(said):
            ending = "L" if n == 5 else "H" if said[n + 1] == "then" else "n"
            scores[n, :, LABELS.index("Au"[word == "he"] + ending)] = 0
        words += (own := described(text, model.classes))
        posteriors.append(prosody.forward_backward(model.arcs(own), scores)[1])
    model = reestimated(model, words, np.concatenate(posteriors), grow=True)
    assert model.predictors[ACCENT].tree == {"": "word=he"}
    best, _ = model.predict(described("he run then he x", model.classes))
    assert [LABELS[n % 6] for n in best] == ["un", "AH", "An", "un", "AL"]


def test_a_suffix_changes_no_other_answer():
    front_end = dataclasses.replace(PLAIN, prosody=LinguisticModel(frozenset()))
    (plain,), (joint,) = (each.sentences("la apro, apro") for each in (PLAIN, front_end))
    questions = QuestionSet([*map(prosody.with_suffix, PLAIN.questions())])
    expected = QuestionSet(PLAIN.questions()).answers(plain.labels)
    assert joint.labels != plain.labels and (questions.answers(joint.labels) == expected).all()
    assert not questions.answers(prosody.SUFFIXES).any()
    assert len(np.unique(QuestionSet(prosody.QUESTIONS).answers(prosody.SUFFIXES), axis=0)) == 36


def test_released_linguistic_models_still_open_and_damage_is_refused():
    stored = json.loads((RELEASED / "front-end.json").read_bytes())
    own = json.loads((RELEASED / "prosody.json").read_bytes())
    (sentence,) = FrontEnd.from_stored(stored | {"prosody": own}, {}).sentences("apro")
    # The start's 0.7 of an accent, with the weights of its leaf, its word and its history
    accented = sentence.hypotheses[0].reshape(6, 2, 3)[:, 1].sum()
    assert accented == pytest.approx(expit(logit(0.7) - 2 + 0.5 + 0.25))
    assert sentence.labels[0].endswith("/K:uLuL")
    for damage in (
        {"histories": [0]},
        {"weights": {"": "x"}},
        {"weights": {"": np.nan}},
        {"tree": 1},
    ):
        damaged = own | {"predictors": [each | damage for each in own["predictors"]]}
        with pytest.raises(InputError, match="damaged"):
            FrontEnd.from_stored(stored | {"prosody": damaged}, {})
