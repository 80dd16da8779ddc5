import subprocess
import sys

import numpy as np
import pynini
import pytest
import pywrapfst

from hsmm_fst.base.errors import InputError
from hsmm_fst.graph.arrays import from_arcs, read_fst, to_arrays, to_fst, write_fst
from tests.damage import refusals


def example(seed=0, states=6, arcs=20):
    """One random transducer, as arrays and as built arc by arc."""
    rng = np.random.default_rng(seed)
    source, target = rng.integers(states, size=(2, arcs))
    ilabel, olabel = rng.integers(3, size=(2, arcs))
    weight, final = rng.normal(size=arcs), rng.choice([np.inf, 0.5], states)
    fst = pynini.Fst()
    fst.add_states(states)
    fst.set_start(2)
    for state, cost in enumerate(final):
        fst.set_final(state, cost)
    for state, *arc in zip(source, ilabel, olabel, weight, target, strict=True):
        fst.add_arc(state, pynini.Arc(*arc))
    return from_arcs(states, 2, source, ilabel, olabel, weight, target, final), fst


def same(a, b):
    return all(
        np.array_equal(x, y) and np.asarray(x).dtype == np.asarray(y).dtype
        for x, y in zip(a, b, strict=True)
    )


@pytest.mark.parametrize("arcs", [0, 20])
def test_both_directions_agree_with_pynini(arcs):
    arrays, fst = example(arcs=arcs)
    assert same(to_arrays(fst), arrays)
    assert pynini.equal(to_fst(arrays), fst) and to_fst(arrays).verify()


def test_an_empty_fst_converts():
    assert to_fst(to_arrays(pynini.Fst())).num_states() == 0


def test_openfst_reads_what_we_write(tmp_path):
    arrays, fst = example()
    write_fst(tmp_path / "a.fst", arrays)
    back = pywrapfst.Fst.read(tmp_path / "a.fst")
    assert back.fst_type() == "const" and pywrapfst.equal(back, fst)
    for count in ("num_input_epsilons", "num_output_epsilons"):
        assert all(getattr(back, count)(s) == getattr(fst, count)(s) for s in fst.states())


@pytest.mark.parametrize("kind", ["const", "vector"])
@pytest.mark.parametrize("with_symbols", [False, True])
def test_we_read_what_openfst_writes_and_survive_damage(tmp_path, kind, with_symbols):
    arrays, fst = example()
    if with_symbols:
        table = pynini.SymbolTable()
        for name in ("<eps>", "a", "ʃ"):
            table.add_symbol(name)
        fst.set_input_symbols(table).set_output_symbols(table)
    pywrapfst.convert(fst, kind).write(tmp_path / "a.fst")
    assert same(read_fst(tmp_path / "a.fst"), arrays)
    assert refusals(tmp_path / "a.fst", lambda path: to_fst(read_fst(path)).connect()) > 100


def test_other_arc_types_get_a_remedy(tmp_path):
    pynini.accep("a", arc_type="log").write(tmp_path / "a.fst")
    with pytest.raises(InputError, match=r"a\.fst: .*'log'.*fstmap"):
        read_fst(tmp_path / "a.fst")


def test_kaldi_graph(kaldi_reference):
    path = kaldi_reference / "HCLG.fst"
    assert pynini.equal(to_fst(read_fst(path)), pynini.Fst.read(path))


def test_reading_does_not_load_openfst(tmp_path):
    write_fst(tmp_path / "a.fst", example()[0])
    script = (
        "import sys; from hsmm_fst.graph.arrays import read_fst; read_fst(sys.argv[1]); "
        "print({'pynini', 'pywrapfst'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.fst"]) == b"set()\n"
