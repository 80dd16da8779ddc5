"""Recognising audio as it arrives."""

from numpy.typing import ArrayLike

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.memory import scaled_samples
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.online import OnlineRecogniser
from hsmm_fst.search.options import SearchOptions


class Stream:
    """Recognises one channel of audio as it arrives, in memory that does not grow.

    A stream belongs to one thread.

    Parameters
    ----------
    model, graph, weights
        As in `decode`, but the model can be neither a CTC network nor one with an encoder.
    rate
        The audio's sample rate in Hz; by default, the model's.
    beam, max_active
        As in `decode`. The graph's are not used, since a stream cannot try again with wider ones.

    Examples
    --------
    >>> import soundfile
    >>> stream, words = hsmm_fst.Stream("speech.mdl", "graph", rate=16000), []
    >>> for chunk in soundfile.blocks("corpus/ann/one.wav", 1600):
    ...     words += stream.accept(chunk)
    ...     caption = " ".join([*words, *stream.partial])
    >>> words += stream.finish()
    """

    @public
    def __init__(
        self,
        model: Model | StrPath,
        graph: Graph | StrPath,
        *,
        rate: int | None = None,
        weights: Weights | None = None,
        beam: float = SearchOptions.beam,
        max_active: int = SearchOptions.max_active,
    ) -> None:
        model = model_of(model)
        recogniser = Search(graph, weights, beam=beam, max_active=max_active).recogniser(model)
        self._online = OnlineRecogniser(model, recogniser, rate)

    def accept(self, samples: ArrayLike) -> tuple[str, ...]:
        """Search the next chunk of audio.

        Parameters
        ----------
        samples
            Any number of 16-bit integers, or of floats from −1 to 1.

        Returns
        -------
        tuple of str
            The words that have just become certain. They are never revised.

        Examples
        --------
        >>> hsmm_fst.Stream("speech.mdl", "graph").accept([0.0] * 160)
        ()
        """
        return self._online.accept(scaled_samples(samples))

    @property
    def partial(self) -> tuple[str, ...]:
        """The best guess at the words after those returned so far. It may yet change."""
        return self._online.guess()

    def finish(self) -> tuple[str, ...]:
        """End the sentence. The stream then starts afresh.

        Returns
        -------
        tuple of str
            The words that `accept` has not returned.

        Examples
        --------
        >>> import soundfile
        >>> stream = hsmm_fst.Stream("speech.mdl", "graph")
        >>> words = stream.accept(soundfile.read("corpus/ann/one.wav")[0]) + stream.finish()
        """
        return self._online.finish()
