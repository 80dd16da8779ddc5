import runpy
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pynini
import pytest

from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.symbols import read_symbols
from hsmm_fst.graph.arrays import to_arrays
from hsmm_fst.text.lexicon import Lexicon
from tests.random_models import random_grammar
from tests.searches import random_problem, shortest, trellis, words_of

GRAPHS = Path(__file__).parents[2] / "graphs"
ODD = ["#0", "#1", "&amp;", "\\N", '"', "<b>"]

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")


@pytest.fixture
def run(monkeypatch):
    def script(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        try:
            runpy.run_path(str(GRAPHS / name), run_name="__main__")
        except SystemExit as stop:
            return stop.code
        return 0

    monkeypatch.syspath_prepend(GRAPHS)
    return script


@pytest.fixture
def problem(tmp_path):
    problem = random_problem(tmp_path, 5, frames=20)
    lexicon = Lexicon(dict(zip(ODD, problem.model.lexicon.pronunciations.values(), strict=True)))
    model = replace(problem.model, lexicon=lexicon, limits=problem.limits)
    model.save(tmp_path / "model")
    random_grammar(problem.lm, 5, ODD)
    return replace(problem, model=model, weights=Weights(1, 1))


def texts(svg):
    return sorted(node.text for node in ElementTree.parse(svg).findall(".//{*}text"))


def test_the_four_files_compose_to_the_compiled_graph(run, problem, tmp_path):
    for letter in "hclg":
        assert not run(
            f"make_{letter}.py", tmp_path / "model", "--lm", problem.lm, "--out", tmp_path
        )
    whole = pynini.Fst.read(tmp_path / "G.fst")
    for letter in "LCH":  # OpenFst checks that the symbol tables agree
        whole = pynini.compose(pynini.Fst.read(tmp_path / f"{letter}.fst"), whole.arcsort())
    [(labels, cost)] = shortest(trellis(to_arrays(whole), problem.scores), 1).items()
    graph, names = problem.graph(), read_symbols(tmp_path / "G.osyms")
    path = problem.search(graph)
    assert tuple(np.take(names, labels)) == words_of(graph, path)
    assert cost == pytest.approx(path.cost, abs=0.01)
    assert "no such model" in run(
        "make_h.py", tmp_path / "x", "--lm", problem.lm, "--out", tmp_path
    )


@needs_dot
def test_words_stay_text_in_drawings(run, problem, tmp_path):
    assert not run("make_g.py", tmp_path / "model", "--lm", problem.lm, "--out", tmp_path, "--draw")
    shown = {text.split()[0] for text in texts(tmp_path / "G.svg")}
    assert shown >= {f"{word}:{word}" for word in ODD} | {"##0:ε"}


@needs_dot
def test_the_example_drawings_are_current(run, tmp_path):
    assert not run("make_example.py", tmp_path)
    fresh, kept = (
        {f.name: texts(f) for f in x.glob("*.svg")} for x in (tmp_path, GRAPHS / "example")
    )
    assert len(fresh) == 5 and fresh == kept
