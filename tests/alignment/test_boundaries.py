"""The timing of boundaries, against enumeration."""

import copy
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.special import softmax

import hsmm_fst
from hsmm_fst.alignment import aligner, boundaries
from hsmm_fst.alignment.boundaries import expected_frames, spectral_change, timed_boundaries
from hsmm_fst.alignment.scores import PAUSE_MISFIT, Scores
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.model.acoustic import PIECE
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.scorer import all_scores
from tests.speech import RATE, say, sentence, write_speech


@pytest.mark.parametrize("seed", range(10))
def test_the_expected_boundaries_are_those_of_enumeration(seed):
    rng, reach = np.random.default_rng(seed), 2
    frames, gains = np.cumsum([0, *rng.integers(1, 6, 4)]), rng.normal(size=(5, 2 * reach + 1))
    table, skip = rng.integers(3, size=4), rng.choice([-1.0, -np.inf], 4)
    tables = Tables(np.array([0, 1, 4, 6]), -rng.random(6), -rng.random(3))

    def total(shifts):
        lengths = np.diff(frames + shifts)
        stays = np.where(lengths, tables.log_probability(table, lengths.clip(1)), skip)
        return stays.sum() + gains[range(5), shifts + reach].sum() if min(lengths) >= 0 else -np.inf

    choices = [np.pad(shifts, 1) for shifts in product(range(-reach, reach + 1), repeat=3)]
    expected = frames + softmax([total(shifts) for shifts in choices]) @ choices
    found = expected_frames(frames, gains, table, tables, skip)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("kind", ["mfcc", "mcep", "external"])
def test_the_spectrum_changes_most_at_a_step(kind):
    static = np.random.default_rng(0).normal(size=(50, 20)) + 5 * (np.arange(50) >= 31)[:, None]
    change = spectral_change(static, FeatureConfig(kind))
    assert (len(change), change.argmax()) == (51, 31)


def test_a_phone_may_be_shorter_than_its_states(speech_model, tmp_path):
    speech = say([0.3, "mesa", 0.3], 1)
    start, end, _ = speech.phones[2]
    samples = np.delete(speech.samples, slice(round((start + 0.015) * RATE), round(end * RATE)))
    path = write_speech(tmp_path, "u", speech._replace(samples=samples))
    short = hsmm_fst.align(speech_model, path)["u"]["words"][0]["phones"][2]
    assert short["end"] - short["start"] < 0.01 * speech_model.states - 0.005


def test_searched_scores_are_relative_to_the_best_and_floored_for_silence(speech_model):
    static = 9 * np.random.default_rng(0).normal(size=(PIECE + 37, 13)).astype(np.float32)
    plain = all_scores(speech_model.scorer()(speech_model.observations(static)))
    plain -= plain.max(axis=1, keepdims=True)
    scores = Scores(speech_model, static)
    found = np.vstack([all_scores(piece) for piece in scores.pieces()])
    speech = ~speech_model.nonspeech_leaves(speech_model.output_trees)
    middle = speech_model.states // 2
    floored = np.maximum(plain[:, middle], -PAUSE_MISFIT * scores.spread)
    assert np.allclose(found[:, speech], plain[:, speech], atol=0.01)
    assert np.allclose(scores.spread, -plain.mean(axis=1), rtol=1e-3)
    assert np.allclose(found[:, middle], floored, 1e-3)


def test_pieces_are_scored_as_in_the_whole(speech_model):
    static = np.random.default_rng(0).normal(size=(400, 13)).astype(np.float32)
    scorer = speech_model.scorer()
    whole = all_scores(scorer(speech_model.observations(static)))
    pieces = [
        all_scores(scorer(speech_model.observations(static, *span)))
        for span in pairwise((0, 7, 200, 999))
    ]
    assert np.allclose(np.vstack(pieces), whole, rtol=1e-4)


@pytest.fixture(scope="module")
def searched(speech_model, tmp_path_factory):
    """The arguments of `timed_boundaries` for one utterance."""
    calls = []
    path = write_speech(tmp_path_factory.mktemp("cues"), "u", sentence(12, 5))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            aligner, "timed_boundaries", lambda *a: calls.append(a) or timed_boundaries(*a)
        )
        hsmm_fst.align(speech_model, path, jobs=1)
    return calls[-1]


@pytest.mark.parametrize("cue", ["monophones", "spectral change", "fading"])
def test_each_cue_alone_brings_late_boundaries_back(searched, monkeypatch, cue):
    """The triphones are made all alike, and the other two cues are silenced."""
    model, path, scores, tables = searched
    true = timed_boundaries(*searched)[:: model.states]
    alike = replace(
        model.mixtures, means=0 * model.mixtures.means, variances=1 + 0 * model.mixtures.variances
    )
    model, scores = model.with_mixtures([alike]), copy.copy(scores)
    scores.lift = 0 * scores.lift
    if cue != "monophones":
        model = replace(model, monophones=None)
    if cue != "spectral change":
        monkeypatch.setattr(boundaries, "_CHANGE_WEIGHT", 0.0)
    if cue != "fading":
        monkeypatch.setattr(boundaries, "_FADED_COST", 0.0)
    late = path._replace(frames=path.frames + np.pad(np.full(len(path.frames) - 2, 3), 1))
    errors = timed_boundaries(model, late, scores, tables)[:: model.states] - true
    if cue == "fading":  # it only says that a phone before a pause has ended
        errors = errors[1:-1][np.diff(path.pause[:: model.states].astype(int)) > 0].clip(0)
    assert np.abs(errors).mean() < 0.7
