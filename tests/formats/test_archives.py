import pickle
import struct
from pathlib import Path

import kaldiio
import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.archives import parse_entry, read_matrices, read_matrix, write_archive
from tests.damage import refusals

RNG = np.random.default_rng(0)
MATRICES = {
    key: RNG.normal(size=(rows, 3)).astype(np.float32) for key, rows in [("a", 9), ("я", 1)]
}
FORMS = [{}, {"text": True}, *({"compression_method": method} for method in (2, 3, 5))]


def read(path, **options):
    return dict(read_matrices(path, **options))


def assert_same(found, expected, tolerance=0.0):
    assert list(found) == list(expected)
    for key, matrix in found.items():
        assert matrix.dtype == np.float32
        np.testing.assert_allclose(matrix, expected[key], atol=tolerance)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_kaldi_forms_whole_and_damaged(tmp_path, form):
    ark, scp = tmp_path / "a b.ark", tmp_path / "a.scp"
    kaldiio.save_ark(str(ark), MATRICES, str(scp), **form)
    for path in ark, scp:
        assert_same(read(path), MATRICES, 0.05 if form else 0)
    assert refusals(scp, read, 100)
    assert refusals(ark, read, 150)


def test_files_written_by_kaldi(kaldi_reference):
    binary = read(kaldi_reference / "mfcc.ark", columns=13)
    assert_same(read(kaldi_reference / "mfcc.txt"), binary, 1e-3)
    assert_same(read(kaldi_reference / "mfcc_compressed.ark"), binary, 0.6)
    assert {matrix.shape for matrix in read(kaldi_reference / "cmvn.ark").values()} == {(2, 14)}


def test_text_that_starts_with_a_whole_number(tmp_path):
    (tmp_path / "a").write_bytes(b"a  [\r\n 0 1.5\r\n 1e-3 -inf ]\r\nb [ ]\r\n")
    found = read(tmp_path / "a", log_zero=True)
    assert_same(found, {"a": [[0, 1.5], [1e-3, -np.inf]], "b": np.empty((0, 0))}, 1e-9)


def test_writing_and_ranges(tmp_path):
    refs = write_archive(tmp_path / "a.ark", MATRICES.items(), tmp_path / "a.scp")
    assert_same(dict(kaldiio.load_scp(str(tmp_path / "a.scp"))), MATRICES)
    assert_same({key: read_matrix(ref) for key, ref in refs.items()}, MATRICES)
    part = read_matrix(parse_entry("a.ark:2[2:4,1:2]", tmp_path))
    assert np.array_equal(part, MATRICES["a"][2:5, 1:3])
    write_archive(tmp_path / "i.ark", [("a", np.array([3, 1, 2]))])
    assert dict(kaldiio.load_ark(str(tmp_path / "i.ark")))["a"].tolist() == [3, 1, 2]


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="spaces"):
        write_archive(tmp_path / "a.ark", [("a", MATRICES["a"]), ("b c", MATRICES["a"])])
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:.*created on Python 2")
def test_numpy_files_whole_and_damaged(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(MATRICES["a"], np.float64))
    np.savez(tmp_path / "plain.npz", **MATRICES)
    np.savez_compressed(tmp_path / "small.npz", **MATRICES)
    assert_same(read(tmp_path / "a.npy"), {"a": MATRICES["a"]})
    for name in "plain.npz", "small.npz":
        assert_same(read(tmp_path / name), MATRICES)
    assert all(refusals(path, read, 150) for path in sorted(tmp_path.iterdir()))


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_executed(tmp_path):
    mark = tmp_path / "ran"
    (tmp_path / "a.ark").write_bytes(b"a PKL" + pickle.dumps(Toucher(mark)))
    np.save(tmp_path / "a.npy", np.array([[Toucher(mark)]]))
    np.savez(tmp_path / "a.npz", a=np.array([[Toucher(mark)]]))
    (tmp_path / "a.scp").write_text(f"a touch {mark} |")
    for path in sorted(tmp_path.iterdir()):
        with pytest.raises(InputError, match=r"pickle|not a file"):
            read(path)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (b"\0BFM " + struct.pack("<bibi", 4, 2**31 - 1, 4, 2**31 - 1), "more than the file holds"),
        (b"\0BCM " + struct.pack("<ffii", 0, 1, 2**30, 3), "more than the file holds"),
        (b"\0BDM " + struct.pack("<bibi", 4, -1, 4, -1), "more than the file holds"),
        (b"[ 1 nan ]", "NaN"),
        (b"[ 1 -inf ]", "infinity"),
        (b"[ 1 2 3 ]", "3 columns where 2"),
        (b"[ 1 2\n3 ]", "one length"),
        (b"[ 1 2", "cut off"),
        (b"[ 1 2 ]\na [ 1 2 ]", "repeated"),
    ],
)
def test_refusals(tmp_path, entry, message):
    (tmp_path / "a.ark").write_bytes(b"a " + entry)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.ark", columns=2)
