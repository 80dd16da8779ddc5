"""Decoding a CTC network's scores: spelt words, times and confidences."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.base.weights import USUAL_CTC_WEIGHT
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.graph.labels import WORD_END
from hsmm_fst.lattice.sweeps import state_frames
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.recognition.ctc_frames import Frames, merged_frames
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.runner.run import Run
from hsmm_fst.search.decoder import BestPath
from hsmm_fst.search.options import HOT_WORD_BOOST

_TOKEN_BEAM = 0.7  # of the search's beam


def _unmerged(lattice: Lattice, starts: np.ndarray) -> Lattice:
    """The lattice with a label for each of the original frames."""
    lengths, first = np.diff(lattice.offsets), state_frames(lattice)[lattice.source]
    frame = np.arange(len(lattice.labels)) + np.repeat(first - lattice.offsets[:-1], lengths)
    offsets = np.append(0, np.cumsum(starts[first + lengths] - starts[first]))
    return replace(lattice, offsets=offsets, labels=lattice.labels.repeat(np.diff(starts)[frame]))


@dataclass(frozen=True)
class CtcRecogniser(Recogniser):
    """A network's features are its scores, and there is nothing to adapt."""

    def adapts(self, model: Any) -> bool:
        return False

    def decode_shard(self, model: Any, items: Sequence[FeatureItem]) -> list[Result]:
        return [self.decode_matrix((item.utterance.id, item.load())) for item in items]

    def decode_run(self, run: Run) -> Iterator[Result]:
        """Searching again after a stop is quicker than keeping the results."""
        return self.decode(run.model, run.features.items, run.workers)

    def decode_matrix(self, entry: tuple[str, np.ndarray], stretch: float = 1.0) -> Result:
        options, graph = self.options, self.graph
        boost = max(self.hot_word_boost - HOT_WORD_BOOST, 0) * USUAL_CTC_WEIGHT
        # An open vocabulary can follow the network anywhere, so it needs no unlikely token. A
        # closed one may, and a grammar may even need more frames than remain.
        for beam in options.beam, math.inf:
            token_beam = _TOKEN_BEAM * beam * self.weights.lm_weight + boost
            flags = graph.is_open, graph.is_open and options.lattice_beam is None
            frames = merged_frames(entry[1], graph.tokens, token_beam, *flags)
            with self.idle_decoder() as decoder:
                path = decoder.decode(given_scores(frames.scores), replace(options, beam=beam))
            if path.complete:
                break
        words, times = self._words(path, frames)
        lattice = path.lattice and _unmerged(path.lattice, frames.starts)
        path = replace(path, frames=frames.starts[path.frames], lattice=lattice)
        return Result(entry[0], words, path, times)

    def _words(self, path: BestPath, frames: Frames) -> tuple[tuple[str, ...], np.ndarray | None]:
        """A word lasts from its first token to its last."""
        graph, (fst, labels, _) = self.graph, self.graph.search
        label, output = fst.ilabel[path.arcs], fst.olabel[path.arcs]
        token = labels.pdf[label]
        spoken = np.flatnonzero((label > 0) & ~graph.tokens.is_pause[token])
        lasts = np.flatnonzero(labels.boundary[label[spoken]] == WORD_END)
        firsts = np.append(0, lasts[:-1] + 1)[: len(lasts)]
        words = [graph.words[word] for word in output[output > 0][: len(lasts)].tolist()]
        for at in np.flatnonzero(labels.state[label[spoken[lasts]]]):
            words[at] = graph.spelt(token[spoken[firsts[at] : lasts[at] + 1]])
        if not self.timed:
            return tuple(words), None
        begin, end = path.frames[spoken[firsts]], path.frames[spoken[lasts] + 1]
        heard = token.repeat(np.diff(path.frames))
        confidence = _confidences(frames.scores, heard, begin, end, graph.tokens.blank)
        seconds = graph.time_offset + graph.frame_shift * np.array(
            [frames.starts[begin], frames.ends[end - 1]]
        )
        return tuple(words), np.column_stack([*seconds, confidence])


def _confidences(
    scores: np.ndarray, heard: np.ndarray, begin: np.ndarray, end: np.ndarray, blank: int
) -> np.ndarray:
    """The probability of each word's tokens against all others, over its frames and its pauses.

    `heard` is the token of each frame. A word and its neighbour share the pause between them.
    """
    lows, highs = np.append(0, end[:-1]), np.append(begin[1:], len(heard))
    confidence, alpha = (
        np.empty(len(begin)),
        np.empty((2, 2 * (highs - lows[: len(highs)]).max(initial=0) + 3)),
    )
    runs = np.empty(alpha.shape[1], np.int32)
    _sum_alignments(scores, heard, lows, highs[: len(begin)], blank, runs, alpha, confidence)
    return confidence


@kernel
def _sum_alignments(
    scores: np.ndarray,
    heard: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
    blank: int,
    runs: np.ndarray,
    alpha: np.ndarray,
    total: np.ndarray,
) -> None:
    """CTC's forward algorithm on the frames low:high, for the tokens that were heard in them.

    With the tokens and a blank around each as z, α_t(s) = p_t(z_s) (α_{t−1}(s) + α_{t−1}(s − 1) +
    α_{t−1}(s − 2)), where the last term needs z_s ≠ z_{s−2}.
    """
    for word in range(len(highs)):
        runs[0], size = blank, 1
        for t in range(lows[word], highs[word]):
            if heard[t] != blank and (t == lows[word] or heard[t] != heard[t - 1]):
                runs[size], runs[size + 1], size = heard[t], blank, size + 2
        old, new = alpha[0], alpha[1]
        for s in range(size):
            old[s] = s == 0
        for t in range(lows[word], highs[word]):
            for s in range(size):
                reached = old[s] + (old[s - 1] if s > 0 else 0.0)
                if s > 1 and runs[s] != runs[s - 2]:
                    reached += old[s - 2]
                new[s] = reached * math.exp(scores[t, runs[s]])
            old, new = new, old
        total[word] = min(old[size - 1] + old[size - 2], 1.0)
