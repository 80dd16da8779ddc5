"""Word acceptors that users bring as OpenFst files.

The readers return the names of the labels and the FST. Label 0 is "<eps>", and an arc's two
labels are equal, except that a back-off arc (Kaldi's `#0:<eps>`) has the input label -1.
"""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.symbols import EPSILON
from hsmm_fst.formats.text import read_lines
from hsmm_fst.graph.arrays import FstArrays, from_arcs, read_fst_and_header, without_arcs

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|Infinity")


def read_binary_acceptor(
    path: StrPath, symbols: Sequence[str] | None
) -> tuple[list[str], FstArrays]:
    """Labels are named by `symbols`, or else by the tables inside the file."""
    fst, header = read_fst_and_header(path)
    given = None if symbols is None else dict(enumerate(symbols))
    inputs = given or header.input_symbols or header.output_symbols
    outputs = given or header.output_symbols or header.input_symbols
    if not (inputs and outputs):
        raise InputError("the FST does not name its words; give its table with --symbols", path)

    def name(table: dict[int, str], label: int) -> str:
        if label and len(table.get(label, "").split()) != 1:
            raise InputError(
                f"label {label} is no word in the symbol table; is it the FST's?", path
            )
        return table[label] if label else EPSILON

    pairs, inverse = np.unique(fst.ilabel.astype(np.int64) << 32 | fst.olabel, return_inverse=True)
    named = ((name(inputs, p >> 32), name(outputs, p & 0xFFFFFFFF), None) for p in pairs.tolist())
    names, ilabel, olabel = _numbered(named, path)
    return names, fst._replace(ilabel=ilabel[inverse], olabel=olabel[inverse])


def read_text_acceptor(
    path: StrPath, symbols: Sequence[str] | None, encoding: str | None
) -> tuple[list[str], FstArrays]:
    """Lines are `FROM TO WORD [WORD] [COST]`, or `STATE [COST]` for a final state."""
    rows = [(number, line.split()) for number, line in read_lines(path, encoding)]
    arcs = [(number, fields) for number, fields in rows if len(fields) > 2]
    width = 4 if _has_two_labels([fields for _, fields in arcs]) else 3
    states: dict[int, int] = {}
    final, source, target, weight = {}, [], [], []
    for number, fields in rows:
        used = width if len(fields) > 2 else 1
        try:
            ends = [states.setdefault(int(field), len(states)) for field in fields[: min(used, 2)]]
            (cost,) = map(float, fields[used:] or ["0"])
            if len(fields) < used or not (abs(cost) < 1e30 or cost == math.inf):
                raise ValueError
        except ValueError:
            form = "FROM TO" + " WORD" * (width - 2)
            problem = f"expected '{form} [COST]' or 'STATE [COST]', not {' '.join(fields)[:60]!r}"
            raise InputError(problem, path, number) from None
        if used == 1:
            final[ends[0]] = cost
        else:
            source.append(ends[0])
            target.append(ends[1])
            weight.append(cost)
    spelling = {symbols[0]: EPSILON} if symbols else {}
    labels = {label for _, fields in arcs for label in fields[2:width]}
    if symbols and not labels.issubset(symbols) and all(map(str.isdecimal, labels)):
        spelling = {str(i): name if i else EPSILON for i, name in enumerate(symbols) if name}
    named = (
        (spelling.get(f[2], f[2]), spelling.get(f[width - 1], f[width - 1]), n) for n, f in arcs
    )
    names, ilabel, olabel = _numbered(named, path)
    costs = [final.get(state, math.inf) for state in range(len(states))]
    return names, from_arcs(len(states), 0, source, ilabel, olabel, weight, target, costs)


def _has_two_labels(arcs: list[list[str]]) -> bool:
    """Four fields may end in an output label or in a cost, so the whole file decides."""
    if any(len(fields) == 3 for fields in arcs):
        return False
    return all(fields[2] == fields[3] for fields in arcs) or any(
        len(fields) > 4 or not _NUMBER.fullmatch(fields[3]) for fields in arcs
    )


def _numbered(
    pairs: Iterable[tuple[str, str, int | None]], path: StrPath
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Names, input labels and output labels for (input word, output word, line) triples."""
    ids, ilabel, olabel = {EPSILON: 0}, [], []
    for heard, written, line in pairs:
        if heard != written and (heard, written) != ("#0", EPSILON):
            raise InputError(
                f"an arc turns {heard!r} into {written!r}, but a grammar must be an acceptor; "
                "`fstproject` makes one",
                path,
                line,
            )
        olabel.append(ids.setdefault(written, len(ids)))
        ilabel.append(olabel[-1] if heard == written else -1)
    return list(ids), np.array(ilabel, np.int32), np.array(olabel, np.int32)


def connected(fst: FstArrays) -> FstArrays:
    """Keep the start state and the states between it and a final state, in their order."""
    useful = _useful(fst)
    arcs = np.repeat(useful, np.diff(fst.offsets)) & useful[fst.target]
    arcs &= np.isfinite(fst.final[useful]).any()
    fst, number = without_arcs(fst, ~arcs), np.cumsum(useful, dtype=np.int32) - 1
    return fst._replace(
        start=int(number[fst.start]),
        final=fst.final[useful],
        offsets=fst.offsets[np.append(useful, True)],
        target=number[fst.target],
    )


def _useful(fst: FstArrays) -> np.ndarray:
    """With an arc from every final state to the start, the useful states form one component."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    is_final, states = np.isfinite(fst.final), len(fst.final)
    target = np.insert(fst.target, fst.offsets[:-1][is_final], fst.start)
    offsets = (fst.offsets + np.append(0, np.cumsum(is_final))).astype(np.int32)
    links = csr_array((np.ones(len(target), bool), target, offsets), shape=(states, states))
    links.sum_duplicates()  # SciPy's search expects none
    component = connected_components(links, connection="strong")[1]
    return component == component[fst.start]
