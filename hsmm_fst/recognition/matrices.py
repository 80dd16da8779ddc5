"""Scores that users bring, checked against the graph that will search them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.archives import read_matrices
from hsmm_fst.graph.graph import Graph


def stored_matrices(graph: Graph, path: StrPath) -> Iterator[tuple[str, np.ndarray]]:
    """An imported graph knows only the columns that it uses, so its matrices may be wider."""
    return read_matrices(path, graph.distributions, True, or_wider=graph.model is None)


def given_matrix(graph: Graph, scores: Any) -> np.ndarray:
    """As float32 (frames, columns). It may be a PyTorch tensor, and a batch of one."""
    try:
        values = scores.detach().float().cpu().numpy() if hasattr(scores, "detach") else scores
        matrix, columns = np.asarray(values, np.float32), graph.distributions
    except (TypeError, ValueError):
        raise InputError("the log-likelihoods must be one utterance's matrix of numbers") from None
    matrix = matrix[0] if matrix.ndim == 3 and len(matrix) == 1 else matrix
    require(
        matrix.ndim == 2
        and (matrix.shape[1] == columns or (graph.model is None and matrix.shape[1] > columns)),
        f"the matrix must have the shape (frames, {columns}), not {matrix.shape}",
    )
    require(matrix.max(initial=0) < np.inf, "the log-likelihoods hold NaN or +infinity")
    return matrix
