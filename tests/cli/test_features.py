import numpy as np

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import add_deltas
from hsmm_fst.formats.archives import read_matrices
from tests.sounds import compute, voice, write_files


def test_an_archive_and_a_list_of_what_was_skipped(cli, tmp_path):
    data, out = write_files(tmp_path / "data", {"a.wav": voice(), "b.wav": b""}), tmp_path / "out"
    flags = "--kind", "mcep", "--deltas", 1, "--normalisation", "speaker"
    result = cli("features", data, "--out", out, *flags)
    assert result.status == 0
    assert "1 utterance done, 1 skipped" in result.err
    assert {path.name for path in out.iterdir()} == {"feats.ark", "feats.scp", "skipped.txt"}
    expected = add_deltas(compute(voice(), FeatureConfig("mcep")), 1)
    np.testing.assert_allclose(dict(read_matrices(out / "feats.scp"))["a"], expected, atol=1e-5)


def test_failure_writes_no_archive(cli, tmp_path):
    data, out = write_files(tmp_path / "data", {"b.wav": b""}), tmp_path / "out"
    for flags, message in ((), "is empty"), (("--frame-shift", 10), "in seconds"):
        result = cli("features", data, "--out", out, *flags)
        assert (result.status, result.err.count("\n")) == (1, 1)
        assert message in result.err
    assert not (out / "feats.ark").exists()


def test_text_and_compressed_archives(cli, tmp_path):
    write_files(tmp_path, {"a.wav": None})
    found = {}
    for form in "binary", "text", "compressed":
        cli("features", tmp_path / "a.wav", "--out", tmp_path / form, "--format", form)
        found[form] = dict(read_matrices(tmp_path / form / "feats.scp"))["a"]
    assert np.array_equal(found["text"], found["binary"])
    assert 0 < np.abs(found["compressed"] - found["binary"]).max() < 1
