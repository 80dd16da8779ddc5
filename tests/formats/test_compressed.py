"""Small files that unpack to huge ones are refused before they fill the memory."""

import gzip
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest

from hsmm_fst import Model, Voice
from hsmm_fst.base.errors import InputError
from hsmm_fst.formats import compressed
from hsmm_fst.formats.archives import read_matrices
from hsmm_fst.formats.arpa import read_arpa
from hsmm_fst.formats.lattice_archive import is_lattice_archive
from hsmm_fst.formats.text import read_lines, read_text
from hsmm_fst.lm.packing import unpack

SIZE = 20_000_000


@pytest.fixture
def little_memory(monkeypatch):
    """Lower the limit, so that the files are quick to make, and see that they stay packed."""
    monkeypatch.setattr(compressed, "_ALWAYS_ALLOWED", 100_000)
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < SIZE / 2


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packed")
    np.savez_compressed(folder / "a.npz", header=np.zeros((SIZE // 8, 1)))
    (folder / "a.gz").write_bytes(gzip.compress(b"a few words here   \n" * (SIZE // 200)) * 10)
    (folder / "a.zlib").write_bytes(zlib.compress(bytes(SIZE)))
    return folder


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("a.npz", Voice.load),
        ("a.npz", Model.load),
        ("a.npz", lambda path: list(read_matrices(path))),
        ("a.gz", lambda path: sum(1 for _ in read_lines(path))),
        ("a.gz", read_arpa),
        ("a.gz", is_lattice_archive),
    ],
)
def test_a_file_that_grows_too_much_is_refused_by_name(files, little_memory, name, read):
    with pytest.raises(InputError, match=f"{name}: unpacks to over 50 times its size"):
        read(files / name)


def test_nothing_is_parsed_before_the_refusal(files, monkeypatch):
    monkeypatch.setattr(compressed, "_ALWAYS_ALLOWED", SIZE // 2)
    with pytest.raises(InputError), open(files / "a.gz", "rb") as file:
        next(compressed.read_blocks(file, "a.gz", SIZE // 3))


def test_a_small_file_may_grow_any_number_of_times(files):
    assert len(read_text(files / "a.gz")) == SIZE


def test_a_stored_ngram_model_is_held_to_the_limit(files, little_memory):
    with pytest.raises(InputError, match="damaged"):
        unpack(np.fromfile(files / "a.zlib", np.uint8), ("a",))


def test_ordinary_text_of_any_length_is_read(tmp_path, little_memory):
    text = " ".join(map(str, range(100_000)))
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode(), 1))
    assert read_text(tmp_path / "a.gz") == text


def test_the_limit_is_as_documented():
    assert [*map(compressed.unpacked_limit, (1, 5_000_000))] == [32_000_000, 250_000_000]


def test_a_method_whose_stated_size_is_no_bound_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "model", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("header.npy", "")
    with pytest.raises(InputError, match="model: is compressed by an unusual method"):
        Model.load(tmp_path / "model")
