"""A decoding graph and its folder."""

import zlib
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, atomic_folder
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.bundle import prefixed, read_bundle, section, write_bundle
from hsmm_fst.formats.symbols import EPSILON, write_symbols
from hsmm_fst.graph.arrays import FstArrays, read_fst, write_fst
from hsmm_fst.graph.labels import LabelledFst, Labels
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.model import Model

FORMAT_VERSION = 1
FST, SIDE_TABLE = "HCLG.fst", "graph.npz"


def _checksum(fst: FstArrays) -> int:
    value = int(fst.start)
    for array in fst[1:]:
        value = zlib.crc32(np.ascontiguousarray(array).data, value)
    return value


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """H∘C∘L∘G with its side table. Only `load`, `save`, `words` and `weights` are public."""

    search: LabelledFst
    words: tuple[str, ...]  # indexed by output label
    distributions: int  # the columns of a matrix of log-likelihoods
    weights: Weights = Weights()
    phones: tuple[str, ...] = ()
    model: str | None = None  # the model's fingerprint; None for a graph from Kaldi
    frame_shift: float = 0.01
    time_offset: float = 0.0  # seconds before frame 0

    def check_model(self, model: Model) -> None:
        require(
            self.model is not None,
            "this graph came from Kaldi, and needs its log-likelihoods: use `decode-scores`",
        )
        require(
            self.model == model.fingerprint(),
            "the graph was built for another model; build it again with `hsmm-fst graph`",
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
        """Write the graph as a folder."""
        with atomic_folder(path, SIDE_TABLE) as folder:
            write_fst(folder / FST, self.search.fst)
            write_symbols(folder / "words.txt", self.words)
            write_symbols(folder / "labels.txt", self.label_names())
            self.save_side_table(folder)

    def save_side_table(self, folder: StrPath) -> None:
        """Write only the file that holds the weights."""
        plain = ("words", "distributions", "phones", "model", "frame_shift", "time_offset")
        header = {name: getattr(self, name) for name in plain}
        header |= {"weights": asdict(self.weights), "checksum": _checksum(self.search.fst)}
        arrays = prefixed("labels", self.search.labels._asdict())
        arrays |= prefixed("tables", self.search.tables._asdict())
        write_bundle(Path(folder) / SIDE_TABLE, "graph", FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: StrPath) -> "Graph":
        """Read a graph's folder. It holds an FST, arrays and JSON, so nothing in it can run."""
        folder = Path(path)
        if not (folder / SIDE_TABLE).is_file():
            cause = "is not a graph's folder" if folder.exists() else "no such graph"
            raise InputError(f"{cause}; make one with `hsmm-fst graph` or `import-graph`", path)
        with read_bundle(folder / SIDE_TABLE, "graph", FORMAT_VERSION) as (header, arrays):
            labels, tables = (
                Labels(**section("labels", arrays)),
                Tables(**section("tables", arrays)),
            )
            _check_side_table(labels, tables, header["distributions"])
            checksum = header["checksum"]
            facts = (
                tuple(header["words"]),
                header["distributions"],
                from_table(Weights, header["weights"]),
                tuple(header["phones"]),
                header["model"],
                float(header["frame_shift"]),
                float(header["time_offset"]),
            )
        fst = read_fst(folder / FST)
        fits = fst.ilabel.max() < len(labels.pdf) and fst.olabel.max() < len(facts[0])
        if not fits or _checksum(fst) != checksum:
            raise InputError(
                f"does not belong to {SIDE_TABLE}; build the graph again", folder / FST
            )
        return cls(LabelledFst(fst, labels, tables), *facts)


def _check_side_table(labels: Labels, tables: Tables, distributions: int) -> None:
    """The kernels do not check their indices."""
    lengths = np.diff(tables.offsets)
    if not (
        np.min(labels) >= 0
        and labels.pdf.max() < distributions
        and labels.table.max() < len(lengths) == len(tables.log_tail)
        and (tables.offsets[0], tables.offsets[-1]) == (0, len(tables.log_p))
        and (lengths > 0).all()
        and (tables.log_p < np.inf).all()
        and (tables.log_tail <= 0).all()
    ):
        raise ValueError("the side table does not fit together")
