"""Each stage that can be switched off must be seen to help, through the public interface."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.formats.archives import read_matrices
from hsmm_fst.lattice.acoustic import FrameLattice
from hsmm_fst.lattice.sweeps import arc_posteriors
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.recognition import recogniser
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.options import SearchOptions
from tests.sampled import DIMENSION, SETTINGS, sample_corpus, usual_mean

QUICK = SETTINGS | {"triphones": False, "iterations": 2, "outputs": {"mixtures": 1}}


def blurred(*context):
    return usual_mean(*context) / 3


def accent(speaker, x, size=0.5):
    return x + np.random.default_rng(speaker).normal(0, size, DIMENSION)


def system(folder, **settings):
    model = hsmm_fst.train(folder, folder / "lexicon.txt", config=QUICK | settings, jobs=1)
    hsmm_fst.estimate_lm(folder / "text", folder / "lm", order=1)
    return model, hsmm_fst.compile_graph(model, folder / "lm")


def errors(model, graph, data, weights=(2, 1, 0), **options):
    words = hsmm_fst.decode(model, graph, data, weights=hsmm_fst.Weights(*weights), **options)
    return hsmm_fst.score(data / "text", words)["errors"]


@pytest.fixture(scope="module")
def adaptive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speakers")
    return system(sample_corpus(folder, 120, mean=blurred, distort=accent, speakers=4))


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stranger")
    return sample_corpus(folder, 40, mean=blurred, distort=lambda _, x: accent(11, x, 1.3), seed=1)


def test_the_second_pass_of_decoding_removes_errors(adaptive, stranger):
    assert errors(*adaptive, stranger) < 0.5 * errors(*adaptive, stranger, adapt=False)


def test_a_second_estimate_mends_what_a_poor_first_pass_left(adaptive, tmp_path):
    model, graph = adaptive
    data = sample_corpus(
        tmp_path, 40, mean=blurred, distort=lambda _, x: accent(11, x, 2.2), seed=1
    )
    once = errors(replace(model, reestimates=False), graph, data)
    assert errors(model, graph, data) < 0.8 * once


def test_a_lattice_scored_again_by_its_own_model_is_the_same(adaptive, stranger):
    model, graph = adaptive
    x = model.observations(np.vstack([m for _, m in read_matrices(stranger / "feats.ark")][:3]))
    weights, scorer_for = hsmm_fst.Weights(4, 1), model.scorer()
    lattice = (
        Decoder(graph.search, weights).decode(scorer_for(x), SearchOptions(20, 999, 6)).lattice
    )
    found = FrameLattice.of(lattice, graph.search.labels.pdf)
    again = found.rescored(map(scorer_for, np.array_split(x, 3)))
    np.testing.assert_allclose(again.costs, lattice.costs, atol=0.02)
    occupancies = found.occupancies(arc_posteriors(lattice, weights))
    assert len(occupancies) > 1.5 * len(x)
    np.testing.assert_allclose(np.bincount(found.frames, occupancies), np.ones(len(x)))


def test_the_second_pass_of_alignment_fits_a_stranger_like_a_known_speaker(
    adaptive, stranger, tmp_path
):
    def misfit(data):
        return np.mean([each["misfit"] for each in hsmm_fst.align(adaptive[0], data).values()])

    assert misfit(stranger) < 1.3 * misfit(sample_corpus(tmp_path, 40, mean=blurred, seed=1))


def test_the_speaking_rate_keeps_a_slow_speakers_phones_whole(cli, adaptive, tmp_path):
    slow = sample_corpus(tmp_path, 40, lambda rng, *_: rng.integers(7, 13), blurred, seed=1)
    model, graph = adaptive
    model.save(tmp_path / "model")
    assert cli("adapt", tmp_path / "model", slow, "--out", tmp_path / "slow").status == 0
    adapted = hsmm_fst.Model.load(tmp_path / "slow")
    assert errors(adapted, graph, slow, (2, 4, 0)) < 0.3 * errors(
        model, graph, slow, (2, 4, 0), adapt=False
    )


def test_lda_and_mllt_see_through_noise_that_all_coefficients_share(tmp_path):
    def hum(_, x):
        return x + np.random.default_rng(len(x)).normal(0, 4, (len(x), 1))

    folder = sample_corpus(tmp_path, 100, mean=lambda *c: usual_mean(*c) / 2, distort=hum)
    plain, projected = (
        errors(*system(folder, lda=lda, splice=0, iterations=6), folder) for lda in (False, True)
    )
    assert projected < 0.5 * plain


def count_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or function(*a, **k))
    return calls


def test_a_graph_is_laid_out_once_for_all_speakers_and_calls(adaptive, tmp_path, monkeypatch):
    data = sample_corpus(tmp_path, 30, lambda rng, *_: rng.integers(5, 9), blurred, speakers=3)
    model, graph = adaptive[0], replace(adaptive[1], weights=hsmm_fst.Weights(2, 1))
    layouts = count_calls(monkeypatch, recogniser, "lay_out")
    stretches = count_calls(monkeypatch, recogniser, "stretched")
    hsmm_fst.decode(model, graph, data)
    hsmm_fst.decode_scores(graph, np.zeros((30, graph.distributions)))
    assert len(layouts) == 1 and len(stretches) == 3


@pytest.mark.parametrize("stretch", [0.7, 1.5])
def test_stretching_a_layout_equals_laying_out_stretched_tables(adaptive, stretch):
    graph, weights, exact = adaptive[1], hsmm_fst.Weights(2, 3), SearchOptions(np.inf, 10**6)
    search, network = recogniser.Recogniser(graph, weights, exact).at_rate(stretch)
    scores = np.random.default_rng(0).normal(0, 3, (80, graph.distributions))
    shared, own = (
        Decoder(search, weights, each).decode(given_scores(scores), exact)
        for each in (network, None)
    )
    assert shared.cost == pytest.approx(own.cost, abs=1e-3)
    np.testing.assert_array_equal(shared.frames, own.frames)


def test_too_little_speech_is_searched_once(adaptive, tmp_path, monkeypatch):
    data = sample_corpus(tmp_path, 6, mean=blurred, speakers=6)
    searches = count_calls(monkeypatch, Decoder, "decode")
    assert len(hsmm_fst.decode(*adaptive, data)) == len(searches) == 6


def test_no_adapt_sets_an_adapted_models_transforms_aside(cli, adaptive, stranger, tmp_path):
    model, graph = adaptive
    model.save(tmp_path / "model")
    cli("adapt", tmp_path / "model", stranger, "--out", tmp_path / "adapted")
    adapted = hsmm_fst.Model.load(tmp_path / "adapted")
    plain = errors(model, graph, stranger, adapt=False)
    assert errors(adapted, graph, stranger, adapt=False) == plain
    assert errors(adapted, graph, stranger) < 0.5 * plain


def test_adapting_to_a_long_recording_takes_little_memory_for_each_frame(adaptive, tmp_path):
    x = np.vstack(
        [m for _, m in read_matrices(sample_corpus(tmp_path, 20, mean=blurred) / "feats.ark")]
    )

    def peak(frames):
        data = {"long": hsmm_fst.Utterance(features=np.resize(x, (frames, DIMENSION)))}
        tracemalloc.start()
        try:
            hsmm_fst.decode(*adaptive, data, weights=hsmm_fst.Weights(2, 1), jobs=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(3000)  # loads the kernels
    # Nine regression classes, each with a copy of the frames and of their blocks, would take 500.
    assert (peak(160_000) - peak(80_000)) / 80_000 < 200
