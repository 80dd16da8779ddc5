import gzip
from dataclasses import replace

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.lattice_archive import LatticeArchive, LatticeWriter, is_lattice_archive
from hsmm_fst.formats.lattice_graph import take_arcs
from hsmm_fst.formats.lattice_sidecar import Origin, sidecar_path
from hsmm_fst.lattice.paths import best_path
from tests.damage import refusals
from tests.lattices import WEIGHTS, assert_same_paths, every_way, random_lattice

LATTICES = {f"ю{seed}": random_lattice(seed) for seed in range(20)}
FORMS = [{"text": text, "compact": compact} for text in (False, True) for compact in (True, False)]


def write(path, lattices=LATTICES, **form):
    with LatticeWriter(path, WEIGHTS, 0.005, 0.01, **form) as writer:
        for key, lattice in lattices.items():
            writer.write(key, lattice)
    return path


def read(tmp_path, content):
    (tmp_path / "lat").write_bytes(content.encode() if isinstance(content, str) else content)
    return dict(LatticeArchive(tmp_path / "lat"))


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("name", ["lat.ark", "lat.gz"])
def test_all_three_costs_come_back(tmp_path, form, name):
    archive = LatticeArchive(write(tmp_path / name, **form))
    assert archive.origin == Origin(WEIGHTS, 0.005, 0.01) and is_lattice_archive(archive.path)
    for (key, back), (expected_key, lattice) in zip(archive, LATTICES.items(), strict=True):
        assert (key, back.states) == (expected_key, lattice.states)
        for field in ("source", "target", "word", "costs", "offsets", "labels"):
            np.testing.assert_allclose(getattr(back, field), getattr(lattice, field), atol=1e-5)
            assert getattr(back, field).dtype == getattr(lattice, field).dtype


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_without_the_sidecar_durations_are_inside_the_acoustic_cost(tmp_path, form):
    sidecar_path(write(tmp_path / "lat.ark", **form)).unlink()
    archive = LatticeArchive(tmp_path / "lat.ark")
    assert not archive.has_durations and archive.origin == Origin()
    for key, back in archive:
        folded = LATTICES[key].costs @ [[1, 0, 0], [0, 1, 0], [0, WEIGHTS.duration_weight, 0]]
        assert_same_paths(every_way(back), every_way(replace(LATTICES[key], costs=folded)))


def test_a_stale_sidecar_is_noticed(tmp_path, caplog):
    path = write(tmp_path / "lat.ark")
    (tmp_path / "lat.ark.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert LatticeArchive(tmp_path / "lat.ark.gz").has_durations
    write(
        path,
        {key: replace(old, costs=old.costs + 1) for key, old in LATTICES.items()},
        sidecar=False,
    )
    assert not LatticeArchive(path).has_durations
    assert "has changed" in caplog.text


def test_a_newer_or_damaged_sidecar_is_refused(tmp_path):
    path = write(tmp_path / "lat.ark", {"a": random_lattice(0)})
    sidecar = sidecar_path(path)
    good = sidecar.read_bytes()
    for bad, message in [(good.replace(b'n": 1', b'n": 2'), "newer"), (good[:-4], "damaged")]:
        sidecar.write_bytes(bad)
        with pytest.raises(InputError, match=message):
            LatticeArchive(path)
    sidecar.write_bytes(good)
    assert refusals(sidecar, lambda _: list(LatticeArchive(path))) > 200


def test_a_failed_run_leaves_the_old_archive(tmp_path):
    write(tmp_path / "lat.ark")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="space"):
        write(tmp_path / "lat.ark", {"a": random_lattice(0), "b c": random_lattice(1)})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_kaldis_freedoms_in_text(tmp_path, caplog):
    """Unsorted states, a dead end, omitted weights, final labels, an empty lattice."""
    text = "no \n\nu \n7 3 5 1,2,4_4\n7 90 6\n3 2 0 0.5,0,\n7 2 8 Infinity,0,\n3 1,1,9\n2\n\n"
    for content in (text, text.replace("\n", "\r\n").encode("utf-16")):
        lattices = read(tmp_path, content)
        assert list(lattices) == ["u"]
        ways = sorted(way[1:] for way in every_way(lattices["u"]))
        assert ways == [((5,), (4, 4), (1.5, 2, 0)), ((5,), (4, 4, 9), (2, 3, 0))]
    assert "'no' is empty" in caplog.text and "cut short" not in caplog.text
    assert read(tmp_path, "") == {}
    assert [way.words for way in every_way(read(tmp_path, "u\n0\n")["u"])] == [()]
    assert "may be cut short" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u\n0 1 1\n1 0 1\n1\n\n", "lattice 'u': it has a cycle"),
        ("u\n0 1 YES 1,1,\n1\n\n", "lat:2: .* words must be numbers"),
        ("u\n0 1 1 nan,1,\n1\n\n", "NaN"),
        ("u\n0\n\nu\n0\n\n", "repeated"),
        ("u YES NO\n", "lat:1: expected an id alone"),
        (b"u \0BFM \4", "matrices"),
    ],
)
def test_bad_archives(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_damage_is_refused_or_leaves_a_true_lattice(tmp_path, form):
    def search(path):
        for _, lattice in LatticeArchive(path):
            best = min(way.total() for way in every_way(lattice))
            assert best_path(lattice, WEIGHTS).total <= best + 1e-6 * (1 + abs(lattice.costs).max())

    lattices = {"a": random_lattice(11), "b": random_lattice(3)}
    assert refusals(write(tmp_path / "lat", lattices, sidecar=False, **form), search, 200) > 50


def test_kaldis_binary_and_text_hold_the_same_lattices(kaldi_reference):
    binary, text = (dict(LatticeArchive(kaldi_reference / name)) for name in ("lat.ark", "lat.txt"))
    assert len(binary) == 5 and list(binary) == list(text)
    for pair in zip(binary.values(), text.values(), strict=True):
        a, b = (take_arcs(one, np.lexsort((one.word, one.target, one.source))) for one in pair)
        np.testing.assert_allclose(a.costs, b.costs, rtol=1e-5)
        assert np.array_equal(a.labels, b.labels) and np.array_equal(a.word, b.word)
