import pickle
import shlex

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import add_deltas
from hsmm_fst.features.extraction import extract
from hsmm_fst.formats.archives import read_matrices, write_archive
from tests.sounds import compute, save, voice, write_files

RAW = FeatureConfig(normalisation="none")


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def run(data, tmp_path):
    def features(config=RAW, **options):
        with local_workers(2) as workers:
            corpus = read_corpus(data, ReadOptions(**options))
            return extract(corpus, config, tmp_path / "cache", workers)

    return features


def test_features_match_kaldi(kaldi_reference, tmp_path):
    corpus = read_corpus(kaldi_reference)
    for name, config in ("mfcc", RAW), ("feats_cmn_deltas", FeatureConfig(mean="all")):
        expected = dict(read_matrices(kaldi_reference / f"{name}.ark"))
        items = extract(corpus, config, tmp_path).items
        assert [item.utterance.id for item in items] == list(expected)
        for item in items:
            found = add_deltas(item.load(), 0 if config is RAW else 2)
            np.testing.assert_allclose(found, expected[item.utterance.id], atol=1e-3)


def test_a_broken_file_costs_only_itself(data, run):
    files = {"a.wav": voice(), "empty.wav": b"", "short.wav": np.ones(99), "lost.lab": "x"}
    write_files(data, files)
    for features in run(), run():
        assert list(dict(features.skipped)) == ["empty", "lost", "short"]
        (item,) = pickle.loads(pickle.dumps(features.items))
        assert (item.frames, item.seconds, item.load().dtype) == (98, 1, np.float32)
        assert np.allclose(item.load(), compute(voice(), RAW), atol=1e-3)


def test_the_cache_follows_audio_and_settings(data, run, tmp_path):
    def archives():
        return {(path, path.stat().st_ino) for path in (tmp_path / "cache").glob("*.ark")}

    write_files(data, {"a.wav": None})
    (item,) = run().items
    first = archives()
    run(FeatureConfig(deltas=1))
    assert archives() == first
    (scp,) = (tmp_path / "cache").glob("*.scp")
    assert np.array_equal(dict(read_matrices(scp))["a"], item.load())
    save(data / "a.wav", voice(0.6))
    assert (run().items[0].frames, len(archives())) == (58, 1)
    for pattern in "*.ark", "*.json":
        next((tmp_path / "cache").glob(pattern)).write_bytes(b"[")
        assert len(run().items[0].load()) == 58
    assert run(FeatureConfig(frame_shift=0.005)).items[0].frames == 116


def test_speakers_share_a_mean_that_silent_files_do_not_move(data, run):
    write_files(data, {"s/a.wav": voice(), "s/b.wav": voice() / 2})
    a, b = (item.load() for item in run(FeatureConfig(mean="all")).items)
    np.testing.assert_allclose(np.vstack([a, b]).mean(axis=0), 0, atol=1e-3)
    assert a[:, 0].mean() > 1
    alone = run(FeatureConfig(normalisation="utterance", mean="all")).items[0].load()
    np.testing.assert_allclose(alone.mean(axis=0), 0, atol=1e-3)
    before = run(FeatureConfig()).items[0].load()
    save(data / "s/c.wav", np.zeros(160000))
    assert np.array_equal(run(FeatureConfig()).items[0].load(), before)


def test_sample_rates(data, run, caplog):
    save(data / "a.wav", rate=44100)
    assert run().config.sample_rate == 16000
    save(data / "b.wav", rate=8000)
    features = run()
    assert (features.config.sample_rate, [i.frames for i in features.items]) == (8000, [48, 48])
    assert not caplog.text
    write_files(data, {f"{n}.wav": None for n in range(10)})
    assert run().config.sample_rate == 16000
    assert caplog.messages[0].endswith("less bandwidth and may match badly: b")


def test_segments_of_a_command(data, run):
    log, audio = (shlex.quote(str(data / name)) for name in ("log", "r.wav"))
    segments = "a r 0.5 1\nb r 0 0.25\nc r 5 6"
    write_files(data, {"r.wav": voice(), "wav.scp": f"r echo >>{log}; cat {audio} |"})
    write_files(data, {"segments": segments})
    assert all("--allow-commands" in cause for _, cause in run().skipped)
    assert not (data / "log").exists()
    features = run(RAW.resolved(), allow_commands=True)
    assert np.allclose(features.items[0].load(), compute(voice()[8000:], RAW), atol=1e-3)
    assert [(i.seconds, i.recording_seconds) for i in features.items] == [(0.5, 1), (0.25, 1)]
    assert list(dict(features.skipped)) == ["c"]
    assert (data / "log").read_text() == "\n"


def test_stored_features(data, run):
    good = np.random.default_rng(0).normal(size=(20, 7))
    matrices = {"a": good[:, :3], "b": good, "c": good * np.nan, "d": good, "e": good[:0]}
    write_archive(data / "feats.ark", matrices.items(), data / "feats.scp")
    features = run(FeatureConfig())
    assert (features.config.kind, features.config.coefficients) == ("external", 7)
    assert list(dict(features.skipped)) == ["a", "c", "e"]
    np.testing.assert_allclose(features.items[0].load(), good - good.mean(axis=0), atol=1e-6)
    assert "where 13 are needed" in dict(run(FeatureConfig().resolved()).skipped)["b"]
    write_files(data, {"wav.scp": "b b.wav", "b.wav": None})
    assert run().config.kind == "mfcc"
    assert len(run(features.config).items) == 2
    (data / "feats.scp").unlink()
    with pytest.raises(InputError, match=r"no feats\.scp"):
        run(features.config)
