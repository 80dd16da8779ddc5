"""A decoding graph and its folder."""

import unicodedata
import zlib
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, atomic_folder, remove_output
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.formats.arpa import UNKNOWN
from hsmm_fst.formats.bundle import prefixed, read_bundle, section, write_bundle
from hsmm_fst.formats.symbols import EPSILON, write_symbols
from hsmm_fst.graph.arrays import FstArrays, read_fst, write_fst
from hsmm_fst.graph.labels import LabelledFst, Labels
from hsmm_fst.graph.look_ahead import OnTheFly, SortedGrammar, on_the_fly
from hsmm_fst.graph.look_ahead_file import map_sorted_grammar, write_sorted_grammar
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.interfaces import Units
from hsmm_fst.model.tokens import BLANK, Speller, Tokens

FORMAT_VERSION = 3
SIDE_TABLE, WORDS, LABELS = "graph.npz", "words.txt", "labels.txt"
HCLG, HCL, G, SORTED_G = "HCLG.fst", "HCL.fst", "G.fst", "G.sorted"
STATIC, ON_THE_FLY = (HCLG,), (HCL, G, SORTED_G)
FILES = (SIDE_TABLE, WORDS, LABELS, *STATIC, *ON_THE_FLY)


def _checksum(fst: FstArrays) -> int:
    value = int(fst.start)
    for array in fst[1:]:
        value = zlib.crc32(np.ascontiguousarray(array).data, value)
    return value


@dataclass(frozen=True, eq=False, repr=False)
class _Facts:
    """The fields of a graph that are stored as JSON."""

    words: tuple[str, ...]  # indexed by output label
    distributions: int  # the columns of a matrix of log-likelihoods
    weights: Weights = Weights()
    phones: tuple[str, ...] = ()
    model: str | None = None  # the model's fingerprint; None for a graph from Kaldi
    frame_shift: float = 0.01
    time_offset: float = 0.0  # seconds before frame 0
    beams: Beams = Beams()  # those that suit `weights`
    checksum: int = 0  # of the transducers that were read from its folder
    mapped: bool = False  # whether that folder has `SORTED_G`, which is then read in place of `G`
    ctc: bool = False  # whether `phones` are the names of `Tokens`

    def _check(self) -> None:
        require(0 < self.frame_shift < 1e3 and 0 <= self.time_offset < 1e3, "impossible times")
        require(not self.ctc or BLANK in self.phones, "there is no blank")
        require(not self.ctc or len(self.phones) == self.distributions, "tokens without scores")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Graph(_Facts):
    """A decoding graph, H∘C∘L∘G with its side table, from `compile_graph` or `Graph.load`.

    Only `load`, `save` and two attributes are public. `words` has the word of each output label,
    and `weights` has the `Weights` that a search uses by default.

    Examples
    --------
    >>> hsmm_fst.Graph.load("graph").words[0]
    '<eps>'
    """

    search: LabelledFst

    @classmethod
    def of(
        cls,
        model: Units,
        search: LabelledFst,
        words: tuple[str, ...],
        weights: Weights,
        beams: Beams,
    ) -> "Graph":
        identity = model.phones, model.fingerprint(), *model.timing
        return cls(words, model.distributions, weights, *identity, beams, search=search)

    @cached_property
    def tokens(self) -> Tokens:
        return Tokens(self.phones)

    @cached_property
    def is_open(self) -> bool:
        """Whether the search spells the words that the graph lacks."""
        return self.ctc and UNKNOWN in self.words and bool(self.search.labels.state.any())

    @cached_property
    def _case(self) -> Callable[[str], str]:
        """What puts a spelt word in the case of the language model's words."""
        words = [word for word in self.words[1:] if word != UNKNOWN]
        upper, lower = sum(map(str.isupper, words)), sum(map(str.islower, words))
        if not (upper or lower) or Speller.between(self.tokens, words).keeps_case:
            return str
        return str.upper if upper > lower else str.lower

    def spelt(self, tokens: np.ndarray) -> str:
        text = self._case("".join([self.tokens.texts[token] for token in tokens.tolist()]))
        return unicodedata.normalize("NFC", text)

    def beams_for(self, weights: Weights) -> Beams:
        if self.ctc:  # a network's costs are what the beam must span, whatever their scale
            scale = self.weights.lm_weight / weights.lm_weight
            beam = max(self.beams.beam * scale, min(self.beams.beam, Beams.beam))
            return replace(self.beams, beam=beam)
        return self.beams.widened(self.weights.lm_weight, weights.lm_weight)

    def check_model(self, model: Units) -> None:
        require(
            self.model is not None,
            "this graph came from Kaldi, and needs its log-likelihoods: use `decode-scores`",
        )
        require(
            self.model == model.fingerprint(),
            f"the graph was built for {'other tokens' if self.ctc else 'another model'}; "
            "build it again with `hsmm-fst graph`",
        )

    def label_names(self) -> list[str]:
        """A symbol for each input label: phone, state, output distribution and the label."""
        labels = self.search.labels
        rows = zip(labels.phone.tolist(), labels.state.tolist(), labels.pdf.tolist(), strict=True)
        names = [
            f"{self.phones[phone]}_{state}_p{pdf}_{label}" if self.phones else f"p{pdf}_{label}"
            for label, (phone, state, pdf) in enumerate(rows)
        ]
        return [EPSILON, *names[1:]]

    def save(self, path: StrPath) -> None:
        """Write the graph as a folder.

        Parameters
        ----------
        path
            The folder to write.

        Examples
        --------
        >>> hsmm_fst.Graph.load("graph").save("copy")
        """
        search, mapped = self.search, isinstance(self.search, OnTheFly)
        other = STATIC if mapped else ON_THE_FLY
        replaces_other = all(Path(path, name).is_file() for name in (SIDE_TABLE, other[0]))
        with atomic_folder(path, SIDE_TABLE) as folder:
            write_fst(folder / (HCL if mapped else HCLG), search.fst)
            checksum = _checksum(search.fst)
            if isinstance(search, OnTheFly):
                write_fst(folder / G, search.grammar())  # for OpenFst's tools
                grammar = search.look_ahead.sorted_grammar()
                checksum += write_sorted_grammar(folder / SORTED_G, grammar)
            write_symbols(folder / WORDS, self.words)
            write_symbols(folder / LABELS, self.label_names())
            replace(self, checksum=checksum, mapped=mapped).save_side_table(folder)
        for name in other if replaces_other else ():
            remove_output(Path(path, name))

    def save_side_table(self, folder: StrPath) -> None:
        """Write only the file that holds the weights and the beams, where the graph came from."""
        header = {field.name: getattr(self, field.name) for field in fields(_Facts)}
        header["weights"], header["beams"] = asdict(self.weights), asdict(self.beams)
        arrays = prefixed("labels", self.search.labels._asdict())
        arrays |= prefixed("tables", self.search.tables._asdict())
        if isinstance(self.search, OnTheFly):
            arrays["ranks"] = self.search.look_ahead.ranks
        write_bundle(Path(folder) / SIDE_TABLE, "graph", FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: StrPath) -> "Graph":
        """Read a graph. It holds FSTs, arrays and JSON, so nothing in it can run as code.

        Parameters
        ----------
        path
            The graph's folder.

        Returns
        -------
        Graph

        Examples
        --------
        >>> graph = hsmm_fst.Graph.load("graph")
        """
        folder = Path(path)
        if not (folder / SIDE_TABLE).is_file():
            cause = "is not a graph's folder" if folder.exists() else "no such graph"
            raise InputError(f"{cause}; make one with `hsmm-fst graph` or `import-graph`", path)
        with read_bundle(folder / SIDE_TABLE, "graph", FORMAT_VERSION) as (header, arrays):
            if header["version"] == 1:
                header["beams"] = asdict(Beams())
            if header["version"] < 3:
                header["mapped"] = header["ctc"] = False
            facts = from_table(_Facts, {field.name: header[field.name] for field in fields(_Facts)})
            facts._check()
            labels = Labels(**section("labels", arrays))
            tables, ranks = Tables(**section("tables", arrays)), arrays.get("ranks")
            if not (_tables_are_sound(tables) and _labels_are_sound(labels, tables, facts)):
                raise ValueError("the side table does not fit together")
        search = LabelledFst(read_fst(folder / (HCLG if ranks is None else HCL)), labels, tables)
        return cls(search=_checked(folder, search, ranks, facts), **vars(facts))


# The kernels check no index, so whatever they index with is checked here.


def _checked(
    folder: Path, search: LabelledFst, ranks: np.ndarray | None, facts: _Facts
) -> LabelledFst:
    """The graph, joined to its G if that is kept apart, provided that its files belong together."""
    fst, checksum = search.fst, _checksum(search.fst)
    names = HCLG if ranks is None else f"{HCL} and {SORTED_G if facts.mapped else G}"
    foreign = InputError(f"{SIDE_TABLE} does not belong to {names}; build the graph again", folder)
    if not (
        fst.ilabel.max(initial=0) < len(search.labels.pdf)
        and fst.olabel.max(initial=0) < len(facts.words)
        and (checksum == facts.checksum if ranks is None else _ranks_are_sound(ranks, fst))
    ):
        raise foreign
    if ranks is None:
        return search
    grammar: FstArrays | SortedGrammar
    if facts.mapped:
        grammar, own = map_sorted_grammar(folder / SORTED_G, int(ranks.max()))
    else:
        grammar = read_fst(folder / G)
        own = _checksum(grammar)
        if grammar.olabel.max(initial=0) >= len(facts.words):
            raise foreign
    if checksum + own != facts.checksum:
        raise foreign
    return on_the_fly(search, ranks, grammar)


def _are_columns(arrays: Iterable[np.ndarray], kind: type, length: int) -> bool:
    return all(array.dtype == kind and array.shape == (length,) for array in arrays)


def _tables_are_sound(tables: Tables) -> bool:
    offsets, log_p, log_tail = tables
    lengths = np.diff(offsets)
    return bool(
        _are_columns([offsets], np.int64, len(log_tail) + 1)
        and _are_columns([log_tail], np.float64, len(lengths))
        and _are_columns([log_p], np.float64, offsets[-1])
        and offsets[0] == 0
        and (lengths > 0).all()
        and (lengths.astype(float) ** 2).sum() < 2**31
        and (log_p < np.inf).all()
        and np.isfinite(log_p[offsets[1:] - 1]).all()
        and (log_tail <= 0).all()
    )


def _labels_are_sound(labels: Labels, tables: Tables, facts: _Facts) -> bool:
    return bool(
        _are_columns(labels, np.int32, len(labels.pdf))
        and np.min(labels) >= 0
        and labels.pdf.max() < facts.distributions
        and labels.table.max() < len(tables.log_tail)
        and labels.phone.max() < max(len(facts.phones), 1)
    )


def _ranks_are_sound(ranks: np.ndarray, fst: FstArrays) -> bool:
    return (
        _are_columns([ranks], np.int32, len(fst.olabel))
        and np.array_equal(np.sign(ranks), np.sign(fst.olabel))
        and 0 < ranks.max(initial=0) <= len(ranks)
    )
