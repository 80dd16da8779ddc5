"""Music in a speaker's recording misleads no job that adapts."""

import numpy as np
import pytest
import soundfile

import hsmm_fst
from hsmm_fst.adaptation.driver import adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.extraction import extract
from tests.test_released_english import GRAPH, SAID, SPEECH

KEYS, MUSIC_SECONDS = sorted(SAID), 20


@pytest.fixture(scope="module")
def english():
    return hsmm_fst.Model.load("english")


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """The same three sentences, alone and followed by a tune that is as loud as they are."""
    folder, rate = tmp_path_factory.mktemp("music"), soundfile.info(SPEECH / "1.flac").samplerate
    speech = np.concatenate([soundfile.read(SPEECH / f"{key}.flac")[0] for key in KEYS])
    notes = 220 * 2 ** (np.random.default_rng(0).integers(15, size=4 * MUSIC_SECONDS) / 12)
    phase = 2 * np.pi * notes.repeat(rate // 4).cumsum() / rate
    tune = sum(np.sin(k * phase) / k for k in range(1, 7))
    music = np.append(speech, tune * speech.std() / tune.std())
    for name, samples in {"clean": speech, "music": music}.items():
        soundfile.write(folder / f"{name}.wav", samples, rate)
        (folder / f"{name}.txt").write_text(" ".join(SAID[key] for key in KEYS))
    return folder / "clean.wav", folder / "music.wav"


def static_features(recording, config, cache):
    return extract(read_corpus(recording), config, cache).items[0].load()


def test_the_features_that_every_job_gets_are_centred_on_the_speech(recordings, tmp_path):
    clean, music = (static_features(each, FeatureConfig(), tmp_path) for each in recordings)
    shift = (music[: len(clean)] - clean).mean(axis=0) / clean.std(axis=0)
    assert np.abs(shift).max() < 0.2


@pytest.mark.parametrize("graph", [None, GRAPH], ids=["transcript", "graph"])
def test_adapting_beside_music_keeps_most_of_the_gain(english, recordings, graph):
    def fit(model, adapt=None):
        scores = hsmm_fst.log_likelihoods(model, recordings[0], adapt=adapt, jobs=1)
        return scores["clean"].max(axis=1).mean()

    before = fit(english, adapt=False)
    clean, music = (fit(hsmm_fst.adapt(english, each, graph=graph, jobs=1)) for each in recordings)
    assert music - before > 0.6 * (clean - before) > 0


def test_words_that_a_search_finds_in_music_are_not_adapted_to(english, recordings, tmp_path):
    static = static_features(recordings[1], english.features, tmp_path)
    silent = english.nonspeech_leaves(english.output_trees)
    pdfs = np.array([silent.argmax(), silent.argmin()])

    def adapts(speech_frames):
        lengths = np.array([len(static) - speech_frames, speech_frames])
        found = StatePosteriors.of_states(static, pdfs, lengths, None)
        return adapt_to_speaker(english, lambda _: [found]) is not english

    assert adapts(len(static)) and not adapts(100 * (MUSIC_SECONDS - 1))
