"""Lattices in memory."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import Search, recognised
from hsmm_fst.api.sources import Source, any_model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats import lattice as arrays
from hsmm_fst.formats.lattice_sidecar import Origin
from hsmm_fst.graph.graph import Graph
from hsmm_fst.lattice.archives import Lattices
from hsmm_fst.lattice.sweeps import state_frames
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.rescoring import Hypothesis, hypotheses
from hsmm_fst.recognition.word_table import WordTable
from hsmm_fst.search.options import HOT_WORD_BOOST, LATTICE_BEAM


class Lattice:
    """The word graph of one utterance, from `decode_lattices` or `read_lattices`.

    Its costs are unweighted. The attribute `weights` has those that it was decoded with.

    Examples
    --------
    >>> lattice = hsmm_fst.decode_lattices("speech.mdl", "graph", "corpus/ann/one.wav")["one"]
    >>> lattice.weights == hsmm_fst.Graph.load("graph").weights
    True
    """

    def __init__(self, lattice: arrays.Lattice, words: Sequence[str], origin: Origin) -> None:
        self._lattice, self._words, self._origin = lattice, words, origin
        self.weights = origin.weights

    @public
    def nbest(self, n: int = 10, weights: Weights | None = None) -> list[Hypothesis]:
        """Find the best distinct word sequences.

        Parameters
        ----------
        n
            The most sequences to return.
        weights
            The weights to rank them by, in place of the lattice's own.

        Returns
        -------
        list of Hypothesis
            Best first.

        Examples
        --------
        >>> lattice = hsmm_fst.read_lattices("decoded")["one"]
        >>> sentences = [" ".join(each.words) for each in lattice.nbest(3)]
        """
        require(n >= 1, "`n` must be at least 1")
        return hypotheses(self._lattice, self._words, weights or self.weights, n)

    def arcs(self) -> dict[str, np.ndarray]:
        """List the arcs as columns, such as `pandas.DataFrame` takes.

        Returns
        -------
        dict
            The arrays "source", "target", "word", "start", "end", "graph_cost", "acoustic_cost" and
            "duration_cost". Paths lead from state 0 to the highest state. Times are in seconds, and
            silence is the word "".

        Examples
        --------
        >>> arcs = hsmm_fst.read_lattices("decoded")["one"].arcs()
        >>> first_words = arcs["word"][arcs["source"] == 0]
        """
        lattice = self._lattice
        times = self._origin.seconds(state_frames(lattice))
        return {
            "source": lattice.source.copy(),
            "target": lattice.target.copy(),
            "word": np.array([self._words[word] if word else "" for word in lattice.word], str),
            "start": times[lattice.source],
            "end": times[lattice.target],
            **dict(zip(_COSTS, lattice.costs.T.copy(), strict=True)),
        }


_COSTS = "graph_cost", "acoustic_cost", "duration_cost"


@public
def decode_lattices(
    model: Model | StrPath,
    graph: Graph | StrPath,
    data: Data,
    *,
    weights: Weights | None = None,
    beam: float | None = None,
    max_active: int | None = None,
    lattice_beam: float = LATTICE_BEAM,
    adapt: bool | None = None,
    hot_words: StrPath | Sequence[str] | None = None,
    hot_word_boost: float = HOT_WORD_BOOST,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, Lattice]:
    """Recognise speech, and keep the rivals of the best words.

    Parameters
    ----------
    model, graph, data, weights, beam, max_active, adapt, hot_words, hot_word_boost
        As in `decode`.
    lattice_beam
        Paths that cost at most this much more than the best one are kept.
    jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, a `Lattice`.

    Examples
    --------
    >>> lattices = hsmm_fst.decode_lattices("speech.mdl", "graph", "corpus/ann/one.wav")
    >>> best = lattices["one"].nbest(1)[0].words
    """
    acoustics = any_model_of(model)
    limits, hot = (beam, max_active, lattice_beam), (hot_words, hot_word_boost)
    recogniser = Search(graph, weights, adapt, *limits, *hot, False, encoding).recogniser(acoustics)
    graph, table = recogniser.graph, WordTable(recogniser.graph)
    origin = Origin(recogniser.weights, graph.frame_shift, graph.time_offset)
    source = Source(data, ReadOptions(encoding, allow_commands, channel, track=track), jobs)
    return {
        result.id: Lattice(table.named(result.path.lattice), table.words, origin)
        for result in recognised(acoustics, recogniser, source)
        if result.path.lattice
    }


@public
def read_lattices(
    path: StrPath, *, words: StrPath | None = None, encoding: str | None = None
) -> dict[str, Lattice]:
    """Read a lattice archive, ours or Kaldi's.

    Parameters
    ----------
    path
        The archive, or the folder that `hsmm-fst decode --lattices` wrote.
    words
        The symbol table of its words; by default, the `words.txt` beside it.
    encoding
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, a `Lattice`.

    Examples
    --------
    >>> list(hsmm_fst.read_lattices("decoded/lat.ark"))
    ['one']
    """
    ark = Path(path, "lat.ark") if Path(path).is_dir() else Path(path)
    archive = Lattices(ark, Path(words) if words else None, encoding)
    return {key: Lattice(lattice, archive.words, archive.origin) for key, lattice in archive}
