import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.graph.graph import SIDE_TABLE, SORTED_G, Graph
from hsmm_fst.graph.look_ahead_file import map_sorted_grammar, write_sorted_grammar
from hsmm_fst.search.options import SearchOptions
from tests.damage import refusals
from tests.random_models import random_model
from tests.searches import random_problem

RELEASED = Path(__file__).parents[1] / "released/2/on-the-fly-graph"


@pytest.fixture(params=["unrolled", "on-the-fly"])
def saved(request, tmp_path):
    problem = random_problem(tmp_path, 2, frames=20)
    graph = replace(problem.graph(request.param), weights=problem.weights)
    graph.save(tmp_path / "graph")
    return problem, graph, tmp_path / "graph"


def side_table(folder):
    with np.load(folder / SIDE_TABLE) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").tobytes()), arrays


def rewrite(folder, header, arrays):
    np.savez(folder / SIDE_TABLE, header=np.frombuffer(json.dumps(header).encode(), "u1"), **arrays)


def test_a_saved_graph_decodes_as_before(saved):
    problem, graph, folder = saved
    loaded = Graph.load(folder)
    assert (loaded.words, loaded.weights) == (graph.words, graph.weights)
    assert problem.search(loaded).cost == problem.search(graph).cost
    loaded.check_model(problem.model)
    with pytest.raises(InputError, match="built for another model"):
        loaded.check_model(random_model(99))


def test_a_newer_format_is_refused(saved):
    header, arrays = side_table(saved[2])
    rewrite(saved[2], header | {"version": header["version"] + 1}, arrays)
    with pytest.raises(InputError, match=r"graph\.npz: .* newer .* upgrade"):
        Graph.load(saved[2])


def test_damaged_missing_and_foreign_files_are_refused(saved, tmp_path):
    folder = saved[2]
    random_problem(tmp_path, 3).graph().save(tmp_path / "other")
    for file in [*folder.glob("H*.fst"), *folder.glob(SORTED_G), folder / SIDE_TABLE]:
        sound = file.read_bytes()
        assert refusals(file, lambda _: Graph.load(folder), 40) > 25
        foreign = tmp_path / "other" / (SIDE_TABLE if file.name == SIDE_TABLE else "HCLG.fst")
        file.write_bytes(foreign.read_bytes())
        with pytest.raises(InputError, match="graph"):
            Graph.load(folder)
        file.unlink()
        with pytest.raises(InputError, match="graph"):
            Graph.load(folder)
        file.write_bytes(sound)


def test_a_side_table_with_wrong_contents_is_refused_or_harmless(saved):
    problem, _, folder = saved
    header, arrays = side_table(folder)
    wrong = [(header | {k: v}, arrays) for k in header for v in (None, -1, 1e99, "x", [], [[1]])]
    for name, x in arrays.items():
        changes = x[:-1], x[::-1], x[:0], x[:, None], x + 1, x * 999, -x, x / 3, x * np.nan, x > 0
        wrong += [(header, arrays | {name: changed}) for changed in changes]
    refused = 0
    for contents in wrong:
        rewrite(folder, *contents)
        try:
            graph = Graph.load(folder)
        except InputError as error:
            assert str(folder) in str(error) and "\n" not in str(error)
            refused += 1
        else:
            assert graph.label_names() and " ".join(graph.words) and graph.frame_shift > 0
            assert problem.search(graph, SearchOptions(lattice_beam=2.0)).cost > 0
    assert refused > len(wrong) / 2


@pytest.mark.parametrize(
    ("array", "value"),
    [
        ("offsets", 1 << 40),
        ("offsets", -1),
        ("rank", -1),
        ("rank", 1 << 20),
        ("target", -1),
        ("target", 1 << 20),
        ("target", 1),  # an epsilon loop
        ("weight", np.nan),
        ("before", np.inf),
        ("final", -np.inf),
        ("level", -1),
        ("level", 1 << 20),
    ],
)
def test_a_sorted_grammar_is_checked_whatever_its_checksum(tmp_path, array, value):
    look = Graph.load(RELEASED).search.look_ahead
    grammar, path = look.sorted_grammar(), tmp_path / SORTED_G
    written = write_sorted_grammar(path, grammar)
    mapped, checksum = map_sorted_grammar(path, look.ranks.max())
    assert checksum == written and all(map(np.array_equal, mapped, grammar))
    column = getattr(grammar, array) if array in grammar._fields else grammar.arcs[array]
    column[1 if len(column) < len(grammar.rank) else grammar.offsets[1]] = value
    write_sorted_grammar(path, grammar)
    with pytest.raises(InputError, match=r"G\.sorted: is damaged"):
        map_sorted_grammar(path, look.ranks.max())


def test_a_graph_of_version_2_opens_after_tuning_and_after_saving(tmp_path):
    old = Graph.load(shutil.copytree(RELEASED, tmp_path / "graph"))
    for save, mapped in ((old.save_side_table, False), (old.save, True)):
        save(tmp_path / "graph")
        new = Graph.load(tmp_path / "graph")
        assert new.mapped == mapped
        assert all(map(np.array_equal, new.search.look_ahead, old.search.look_ahead))
