"""H, C, L and G as the compiler makes them, with a name for every label."""

import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pynini
from drawing import draw

from hsmm_fst import InputError, Model
from hsmm_fst.base.output import atomic_file
from hsmm_fst.cli import options
from hsmm_fst.formats.symbols import EPSILON, write_symbols
from hsmm_fst.graph.arrays import FstArrays, to_arrays, to_fst
from hsmm_fst.graph.build import lexicon_and_grammar
from hsmm_fst.graph.compose import deterministic_grammar, lexicon_and_context
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.graph.topology import folded_fst, unrolling_fst
from hsmm_fst.model.phones import POSITIONS, pack
from hsmm_fst.text.lexicon import Lexicon, read_lexicon


class Part(NamedTuple):
    fst: FstArrays
    inputs: Sequence[str]
    outputs: Sequence[str]


class Parts:
    """Each part's output labels are the next one's input labels."""

    def __init__(self, model: Model, lexicon: Lexicon, grammar: Grammar) -> None:
        self._model, self._words, self._g = model, grammar.words, deterministic_grammar(grammar)
        packed = pack(lexicon, grammar.words[1:], model.phones)
        self._l, self._c, self._disambiguations = lexicon_and_context(model, packed, self._g)

    @cached_property
    def _marks(self) -> list[str]:
        """#0, #1, …, with more # signs if a word is spelt like one of them."""
        marks = [f"#{number}" for number in range(self._disambiguations)]
        while not set(marks).isdisjoint(self._words):
            marks = ["#" + mark for mark in marks]
        return marks

    @cached_property
    def _phones(self) -> list[str]:
        tagged = (f"{p}_{place[0].upper()}" for p in self._model.phones for place in POSITIONS)
        return [EPSILON, *tagged, *self._marks]

    @cached_property
    def _models(self) -> list[str]:
        phones = self._c.labels.phone[self._c.chains[:, 0]]
        names = (f"{self._model.phones[p]}/{number}" for number, p in enumerate(phones, 1))
        return [EPSILON, *names, "#start", *self._marks]

    def grammar(self) -> Part:
        return Part(self._g, [*self._words, *self._marks], self._words)

    def lexicon(self) -> Part:
        return Part(self._l, self._phones, self.grammar().inputs)

    def context(self) -> Part:
        return Part(self._c.fst, self._models, self._phones)

    def topology(self) -> Part:
        """Unrolled. An arc reads a frame's pdf plus 1, and weighs its share of −log p(d)."""
        model, marks = self._model, self._disambiguations + 1
        durations = model.durations.tables(model.limits)
        frames, labels, tables = unrolling_fst(self._c.labels, durations, marks)
        states = to_fst(folded_fst(self._c.chains, marks)).arcsort()
        fst = to_arrays(pynini.compose(to_fst(frames), states))
        label = np.where(fst.ilabel < len(labels.pdf), fst.ilabel, 0)
        fst = fst._replace(
            ilabel=np.where(label > 0, labels.pdf[label] + 1, 0),
            weight=0 - tables.log_p[labels.table[label]],
        )
        pdfs = (f"p{pdf}" for pdf in range(len(model.mixtures)))
        return Part(fst, [EPSILON, *pdfs], self._models)


def write_part(part: Part, stem: Path) -> None:
    """Write STEM.fst with its symbol tables, which also go to STEM.isyms and STEM.osyms."""
    fst = to_fst(part.fst).arcsort("ilabel")
    for suffix, names, attach in (
        (".isyms", part.inputs, fst.set_input_symbols),
        (".osyms", part.outputs, fst.set_output_symbols),
    ):
        write_symbols(stem.with_suffix(suffix), names)
        table = pynini.SymbolTable()
        for label, name in enumerate(names):
            table.add_symbol(name, label)
        attach(table)
    with atomic_file(stem.with_suffix(".fst")) as temporary:
        temporary.write_bytes(fst.write_to_string())


def script(letter: str, build: Callable[[Parts], Part], summary: str | None) -> click.Command:
    """The command line that the four scripts share, so that their labels agree."""

    @click.command(help=summary)
    @click.argument("model_file", metavar="MODEL", type=options.PATH)
    @click.option("--lm", type=options.PATH, required=True, help="An ARPA model or a grammar.")
    @click.option("--out", type=options.PATH, required=True, help=f"Folder for {letter}.fst.")
    @click.option("--lexicon", type=options.PATH, help="[default: the model's]")
    @click.option("--symbols", type=options.PATH, help="The symbol table of an OpenFst grammar.")
    @click.option("--draw", "drawn", is_flag=True, help=f"Also write {letter}.svg, with Graphviz.")
    @options.encoding
    def command(
        model_file: Path,
        lm: Path,
        out: Path,
        lexicon: Path | None,
        symbols: Path | None,
        drawn: bool,
        encoding: str | None,
    ) -> None:
        try:
            if lm.resolve() == (out / f"{letter}.fst").resolve():
                raise InputError("would be replaced; name another --out", lm)
            model = Model.load(model_file)
            words = None if lexicon is None else read_lexicon(lexicon, encoding)
            part = build(Parts(model, *lexicon_and_grammar(model, lm, words, symbols, encoding)))
            write_part(part, out / letter)
            if drawn:
                draw(*part, out / f"{letter}.svg")
        except (InputError, OSError) as error:
            sys.exit(f"error: {error}")

    return command
