import pickle
import struct
from pathlib import Path

import kaldiio
import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.archives import parse_entry, read_matrices, read_matrix, write_archive
from tests.damage import refusals
from tests.tools import run_tool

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


def random_matrices():
    """Of many shapes and scales, with constant columns and a constant matrix among them."""
    rng = np.random.default_rng(1)
    found = {"flat": np.full((20, 2), 3, np.float32)}
    for index, rows in enumerate([1, 2, 3, 4, 5, 8, 9, 15, 16, 40, 300]):
        scales = rng.choice([0, 0.1, 1, 30], rng.integers(1, 14))
        matrix = rng.normal(size=(rows, len(scales))) * scales + rng.normal(size=len(scales))
        found[f"m{index}"] = matrix.astype(np.float32)
    return found


def assert_within_a_step(found, matrices, form):
    assert list(found) == list(matrices)
    for key, matrix in matrices.items():
        whole = np.ptp(matrix) or 1
        step = {"CM": np.ptp(matrix, axis=0) / 63 + whole / 8000, "CM2": whole / 65535}
        step = (step | {"CM3": whole / 255}).get(form, 0)
        assert np.all(np.abs(found[key] - matrix) <= 0.51 * step + 3e-7 * np.abs(matrix).max())


@pytest.mark.parametrize("form", ["text", "FM", "DM", "CM", "CM2", "CM3"])
def test_kaldiio_reads_what_we_write(tmp_path, form):
    matrices = random_matrices()
    if form == "text":  # kaldiio takes these for integers
        del matrices["flat"]
    write_archive(tmp_path / "a.ark", matrices.items(), tmp_path / "a.scp", form)
    theirs = dict(kaldiio.load_scp(str(tmp_path / "a.scp")))
    assert_within_a_step(theirs, matrices, form)
    assert_same(read(tmp_path / "a.ark"), theirs, 3e-5)


@pytest.mark.parametrize("method", [None, *range(1, 8)])
def test_we_read_what_kaldiio_writes(tmp_path, method):
    matrices = {key: m.astype(np.float64) for key, m in random_matrices().items()}
    kaldiio.save_ark(str(tmp_path / "a.ark"), matrices, compression_method=method)
    assert_same(read(tmp_path / "a.ark"), dict(kaldiio.load_ark(str(tmp_path / "a.ark"))), 3e-5)


@pytest.mark.parametrize("form", ["text", "FM", "DM", "CM", "CM2", "CM3"])
def test_kaldi_reads_what_we_write(tmp_path, form):
    matrices = random_matrices()
    write_archive(tmp_path / "a.ark", matrices.items(), tmp_path / "a.scp", form)
    for table in f"ark:{tmp_path}/a.ark", f"scp:{tmp_path}/a.scp":
        run_tool("copy-feats", table, f"ark:{tmp_path}/b.ark")
        assert_within_a_step(read(tmp_path / "b.ark"), matrices, form)
        assert_same(read(table), read(tmp_path / "b.ark"), 3e-5)
    write_archive(tmp_path / "i.ark", [("a", np.array([3, 1])), ("b", np.arange(0))], form=form)
    assert run_tool("copy-int-vector", f"ark:{tmp_path}/i.ark", "ark,t:-") == "a 3 1 \nb \n"


@pytest.mark.parametrize("method", range(1, 8))
def test_we_read_what_kaldi_compresses(tmp_path, method):
    matrices = {"none": np.empty((0, 4))} | random_matrices()
    a, b, c = (f"ark:{tmp_path}/{name}" for name in "abc")
    write_archive(tmp_path / "a", random_matrices().items())
    run_tool("copy-feats", "--compress", f"--compression-method={method}", a, b)
    run_tool("copy-feats", b, c)
    assert_same(read(b), read(c), 3e-5)
    write_archive(tmp_path / "a", matrices.items())
    run_tool("copy-feats", "--compress", f"--compression-method={method}", a, b)
    assert_same(read(b), {"none": np.empty((0, 0))} | read(c), 3e-5)


def test_a_range_may_overshoot_by_three_rows_only(tmp_path):
    write_archive(tmp_path / "a.ark", MATRICES.items())
    assert len(read_matrix(parse_entry("a.ark:2[5:11]", tmp_path))) == 4
    for span in "5:12", "9:10", "4:3", ":,1:3":
        with pytest.raises(InputError, match=r"has (9 rows|3 columns), so no range"):
            read_matrix(parse_entry(f"a.ark:2[{span}]", tmp_path))


def test_kaldis_prefixes(tmp_path):
    write_archive(tmp_path / "a.scp", MATRICES.items(), tmp_path / "list")
    for table in f"ark,s,cs:{tmp_path}/a.scp", f"p,scp:{tmp_path}/list":
        assert_same(read(table), MATRICES)
    for table in "ark:-", "ark:gunzip -c a.gz |":
        with pytest.raises(InputError, match="a pipe or a command"):
            read(table)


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
