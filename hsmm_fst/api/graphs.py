"""Compiling graphs, and exchanging them with Kaldi."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, check_file_target, check_folder_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.graph.arrays import write_fst
from hsmm_fst.graph.build import build_graph
from hsmm_fst.graph.ctc import build_ctc_graph
from hsmm_fst.graph.graph import FILES, LABELS, ON_THE_FLY, SIDE_TABLE, STATIC, WORDS, Graph
from hsmm_fst.graph.kaldi import export_graph, import_graph
from hsmm_fst.model.ctc import CtcModel, TokenNames, is_ctc, read_ctc_model
from hsmm_fst.model.model import Model
from hsmm_fst.training.config import DurationConfig, read_config

log = logging.getLogger(__name__)


@public
def compile_graph(
    model: Model | StrPath | Sequence[str] | Mapping[str, int],
    lm: StrPath | None = None,
    *,
    lexicon: Words | None = None,
    unrolled: bool = False,
    on_the_fly: bool = False,
    closed: bool = False,
    frame_shift: float | None = None,
    encoding: str | None = None,
) -> Graph:
    """Build a decoding graph, H∘C∘L∘G, from a model and a language model.

    Parameters
    ----------
    model
        A model, its file, or "english". For CTC it is a network's name or folder, a file of the
        network's tokens, a list of them in the order of the scores' columns, or a dictionary from
        each to its column.
    lm
        An ARPA file or an OpenFst grammar. Only CTC can do without, and then allows any spelling.
    lexicon
        A file or a dictionary of pronunciations, in place of the model's. For CTC they are written
        in tokens, and the graph has no other words.
    unrolled
        Write durations as chains of states, which ordinary decoders can search. Not for CTC.
    on_the_fly
        Leave G for the decoder to compose, which suits large language models. CTC always does.
    closed
        For CTC, allow only the words of `lm`. By default any other word can be spelt in tokens.
    frame_shift
        For CTC, the seconds from one frame to the next. For a list of tokens it defaults to 0.02.
    encoding
        As in `train`.

    Returns
    -------
    Graph
        The graph, with default weights and beams. It is not yet saved.

    Examples
    --------
    >>> hsmm_fst.compile_graph("speech.mdl", "lm.arpa").save("graph")
    >>> spelling = hsmm_fst.compile_graph(["<blank>", "|", "n", "o"], frame_shift=0.04)
    """
    return GraphJob(model, lm, lexicon, unrolled, on_the_fly, encoding, closed, frame_shift).build()


@dataclass(frozen=True)
class GraphJob:
    """The arguments of `hsmm-fst graph`."""

    model: Model | StrPath | TokenNames
    lm: StrPath | None
    lexicon: Words | None
    unrolled: bool
    on_the_fly: bool
    encoding: str | None
    closed: bool = False
    frame_shift: float | None = None
    symbols: StrPath | None = None
    config: StrPath | None = None  # its [durations.limits], if any, replace the model's
    limits: Mapping[str, Any] = field(default_factory=dict)  # changes to either

    def build(self) -> Graph:
        if is_ctc(self.model):
            return self._for_ctc(read_ctc_model(self.model, self.encoding))
        model = model_of(self.model)  # type: ignore[arg-type]
        require(self.frame_shift is None, "this model has its own frame shift; leave that out")
        if self.lm is None:
            raise InputError("give --lm, a language model or grammar; only CTC can do without")
        limits = read_config(self.config, self.encoding).durations.limits if self.config else None
        if limits is None or limits is DurationConfig.limits:  # the file does not have the section
            limits = model.limits
        return build_graph(
            model,
            self.lm,
            lexicon_of(self.lexicon, self.encoding),
            unrolled=self.unrolled,
            on_the_fly=self.on_the_fly,
            limits=replace(limits, **self.limits),
            symbols=self.symbols,
            encoding=self.encoding,
        )

    def _for_ctc(self, model: CtcModel) -> Graph:
        require(not (self.unrolled or self.limits), "CTC has no durations to unroll or to limit")
        if self.frame_shift is not None:
            model = replace(model, frame_shift=self.frame_shift)
        lexicon = lexicon_of(self.lexicon, self.encoding)
        return build_ctc_graph(model, self.lm, lexicon, self.closed, self.symbols, self.encoding)


def compile_to_folder(job: GraphJob, out: Path) -> None:
    names = (
        SIDE_TABLE,
        WORDS,
        LABELS,
        *(ON_THE_FLY if job.on_the_fly or is_ctc(job.model) else STATIC),
    )
    if out.exists():  # a failure should leave no empty folder
        check_folder_target(out, names)
    graph = job.build()
    graph.save(out)
    fst = graph.search.fst
    log.info("wrote %s: %d states, %d arcs", out, len(fst.final), len(fst.target))


def export_to_file(folder: Path, out: Path, weights: Mapping[str, float]) -> float:
    """Write one FST, with these changes to the graph's weights. Returns its acoustic scale."""
    note_inputs(folder / name for name in FILES)
    check_file_target(out)
    graph = Graph.load(folder)
    chosen = replace(graph.weights, **weights)
    write_fst(out, export_graph(graph, chosen), vector=True)
    return chosen.scales[1]


def import_to_folder(
    fst: Path, words: Path, transitions: Path | None, out: Path, encoding: str | None
) -> None:
    if out.exists():
        check_folder_target(out, (SIDE_TABLE, WORDS, LABELS, *STATIC))
    import_graph(fst, words, transitions, encoding).save(out)
