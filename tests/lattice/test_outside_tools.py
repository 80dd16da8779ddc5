"""Lattices for HTK and from Kaldi, in the forms that those tools really read and write."""

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.lattice_archive import LatticeArchive, LatticeWriter, is_lattice_archive
from hsmm_fst.formats.lattice_sidecar import Origin
from hsmm_fst.lattice.export import slf_text
from tests.damage import refusals
from tests.lattices import WEIGHTS, WORDS, assert_same_paths, every_way, random_lattice
from tests.tools import run_tool


def slf(seed):
    return slf_text("u", random_lattice(seed), WORDS, Origin(WEIGHTS, 0.01, 0.0))


def test_slf_has_one_word_into_each_node_and_the_same_paths():
    for seed in range(20):
        rows = [dict(f.split("=") for f in line.split()) for line in slf(seed).splitlines()]
        links = sorted((int(r["S"]), int(r["E"]), r["W"], r["a"], r["l"]) for r in rows if "J" in r)
        assert len({(end, word) for _, end, word, *_ in links}) == len({link[1] for link in links})
        paths = {node: [] for node in range(int(rows[3]["N"]))} | {0: [((), 0.0)]}
        for start, end, word, acoustic, lm in links:
            said = () if word == "!NULL" else (WORDS.index(word),)
            cost = -float(lm) - (float(acoustic) + float(rows[2]["wdpenalty"]) * len(said)) / 4
            paths[end] += [(words + said, total + cost) for words, total in paths[start]]
        found = sorted(paths[len(paths) - 1])
        expected = sorted((way.words, way.total()) for way in every_way(random_lattice(seed)))
        assert [words for words, _ in found] == [words for words, _ in expected]
        np.testing.assert_allclose([c for _, c in found], [c for _, c in expected], atol=1e-3)


def test_htk_finds_our_best_path(tmp_path):
    (tmp_path / "dict").write_text("".join(f"{word} x\n" for word in [*WORDS[1:], "S", "E"]))
    (tmp_path / "config").write_text("STARTWORD=S\nENDWORD=E\nSTARTLMWORD=S\nENDLMWORD=E\n")
    for seed in range(20):
        (tmp_path / f"{seed}.lat").write_text(slf(seed))
    weights = "-s", WEIGHTS.lm_weight, "-p", -WEIGHTS.lm_weight * WEIGHTS.insertion_penalty
    files = (f"{seed}.lat" for seed in range(20))
    run_tool("HLRescore", "-C", "config", "-f", *weights, "dict", *files, cwd=tmp_path)
    for seed in range(20):
        best = min(every_way(random_lattice(seed)), key=lambda way: way.total())
        found = (tmp_path / f"{seed}.rec").read_text().split()
        assert [field for field in found if field in WORDS] == [WORDS[w] for w in best.words]


@pytest.mark.parametrize("form", ["ark,scp", "ark,t,scp"])
def test_kaldis_scp_files_and_prefixes(tmp_path, form):
    with LatticeWriter(tmp_path / "a", WEIGHTS, 0.01, 0, sidecar=False) as writer:
        for seed in range(3):
            writer.write(f"u{seed}", random_lattice(seed))
    run_tool("lattice-copy", "ark:a", f"{form}:b,b.scp", cwd=tmp_path)
    expected = dict(LatticeArchive(f"ark:{tmp_path}/a"))
    for table in tmp_path / "b.scp", f"scp:{tmp_path}/b.scp", f"ark,s:{tmp_path}/b":
        found = dict(LatticeArchive(table))
        assert is_lattice_archive(table) and list(found) == ["u0", "u1", "u2"]
        for key, lattice in found.items():
            assert_same_paths(every_way(lattice), every_way(expected[key]))
    assert refusals(tmp_path / "b.scp", lambda path: list(LatticeArchive(path)), 50)
    with pytest.raises(InputError, match="a pipe or a command"):
        LatticeArchive("ark:gunzip -c lat.1.gz|")


def test_a_text_archive_may_open_with_empty_lattices(tmp_path):
    (tmp_path / "a").write_text("u \n\nv \n0\t0,0,\n\nw \n0\t1\t2\t1,2,3_3\n1\n\n")
    assert is_lattice_archive(tmp_path / "a")
    assert list(dict(LatticeArchive(tmp_path / "a"))) == ["v", "w"]
    (tmp_path / "a").write_text("u\nv one two\n")
    assert not is_lattice_archive(tmp_path / "a")
