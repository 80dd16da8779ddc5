import numpy as np
import pytest
from scipy import stats

import hsmm_fst
from hsmm_fst.adaptation.driver import adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.adaptation.rate import stretched
from hsmm_fst.model.durations import Tables
from tests.sampled import DIMENSION, SETTINGS, sample_corpus


def silent_mixtures(model):
    return model.nonspeech_leaves(model.output_trees)


def distortion(seed, size=0.15):
    rng = np.random.default_rng(seed)
    return np.eye(DIMENSION) + rng.normal(0, size, (DIMENSION,) * 2), rng.normal(0, 1, DIMENSION)


def distort(seed, x, size=0.15):
    matrix, shift = distortion(seed, size)
    return x @ matrix.T + shift


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = sample_corpus(tmp_path_factory.mktemp("plain"), 100)
    config = SETTINGS | {"triphones": False, "iterations": 2, "outputs": {"mixtures": 1}}
    return hsmm_fst.train(folder, folder / "lexicon.txt", config=config, jobs=1)


def speak(model, states, change, length=5):
    """Speech drawn from the model itself, and the frames before `change(pdfs, x)`."""
    rng = np.random.default_rng(0)
    pdf = rng.choice(np.flatnonzero(~silent_mixtures(model)), states)
    pdfs = np.repeat(pdf, length)
    x = rng.normal(model.mixtures.means[pdfs], np.sqrt(model.mixtures.variances[pdfs]))
    static = change(pdfs, x).astype(np.float32)
    return StatePosteriors.of_states(static, pdf, np.full(states, length), pdf), x


def fit_speaker(model, utterances):
    return adapt_to_speaker(model, lambda _: utterances)


def restored(adapted, speech):
    (transforms,) = adapted.speaker.transforms
    group = transforms.regression_class[speech.pdfs[:, 0]]
    views = transforms(speech.static).reshape(len(group), -1, DIMENSION)
    return views[np.arange(len(group)), group]


def root_transform(adapted):
    (transforms,) = adapted.speaker.transforms
    return transforms.matrices[transforms.regression_class[0]]  # that of silence


def test_a_known_affine_distortion_is_undone(model):
    speech, _ = speak(model, 12_000, lambda _, x: distort(1, x))
    adapted = fit_speaker(model, [speech])
    matrix, shift = distortion(1)
    inverse = np.linalg.inv(matrix)
    root = root_transform(adapted)
    np.testing.assert_allclose(root, np.column_stack([inverse, -inverse @ shift]), atol=0.03)
    assert adapted.fingerprint() == model.fingerprint()


def test_regression_classes_undo_what_one_transform_cannot(model):
    shifts = np.random.default_rng(2).normal(0, 2, (len(model.mixtures), DIMENSION))
    speech, clean = speak(model, 12_000, lambda pdfs, x: x + shifts[pdfs])
    adapted = fit_speaker(model, [speech])
    root = root_transform(adapted)
    residual = model.mixtures.means[speech.pdfs[:, 0]]
    assert len(adapted.speaker.transforms[0].matrices) > 4
    assert (restored(adapted, speech) - residual).var() == pytest.approx(1, abs=0.15)
    assert (speech.static @ root[:, :-1].T + root[:, -1] - clean).var() > 0.5


def test_little_speech_gives_one_transform_and_less_gives_none(model):
    some, clean = speak(model, 100, lambda _, x: distort(1, x))
    adapted = fit_speaker(model, [some])
    assert len(adapted.speaker.transforms[0].matrices) == 1
    assert (restored(adapted, some) - clean).std() < 0.5 * (some.static - clean).std()
    assert fit_speaker(model, [speak(model, 10, lambda _, x: x)[0]]) is model
    assert fit_speaker(model, []) is model


def test_the_speaking_rate_is_found_and_stored(model, tmp_path):
    speech, _ = speak(model, 2000, lambda _, x: x, length=7)
    adapted = fit_speaker(model, [speech])
    assert adapted.stretch == pytest.approx(7 / 5, rel=0.05)
    adapted.save(tmp_path / "model")
    loaded = hsmm_fst.Model.load(tmp_path / "model")
    assert loaded.stretch == adapted.stretch
    np.testing.assert_array_equal(restored(loaded, speech), restored(adapted, speech))


@pytest.mark.parametrize("stretch", [0.7, 1.3])
def test_stretched_tables_are_those_of_the_scaled_distribution(stretch):
    d = np.arange(1, 31)
    log_p = np.append(stats.gamma(8, scale=1.2).logpdf(d), np.log(0.2))
    tables = stretched(Tables(np.array([0, 30, 31]), log_p, np.log([0.5, 0.8])), stretch)
    for row, p in enumerate(
        [stats.gamma(8, 0, 1.2 * stretch).pdf(d), stats.geom(0.2 / stretch).pmf(d)]
    ):
        np.testing.assert_allclose(np.exp(tables.log_probability(0 * d + row, d)), p, atol=3e-3)


def test_adaptive_training_removes_what_sets_speakers_apart(tmp_path):
    folder = sample_corpus(tmp_path, 160, distort=distort, speakers=8)
    config = SETTINGS | {"triphones": False, "iterations": 2, "outputs": {"mixtures": 1}}
    model = hsmm_fst.train(folder, folder / "lexicon.txt", config=config, jobs=1)
    speech = ~silent_mixtures(model)
    assert model.adaptive
    assert (
        model.streams[0].canonical.variances[speech].mean()
        < 0.6 * model.mixtures.variances[speech].mean()
    )
