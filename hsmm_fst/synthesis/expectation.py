"""A sentence's distributions when some of its labels are hidden (Oura, 2010, equation 7.2).

Text often leaves an accent or a break in doubt, and the mean over labellings errs less than the
likeliest labelling does.
"""

from dataclasses import replace

import numpy as np

from hsmm_fst.synthesis.model import VoiceStream
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text.prosody import SUFFIXES


class Hypotheses:
    """Labels under each suffix, with the probabilities `weights` (labels, suffixes)."""

    def __init__(self, questions: QuestionSet, answers: np.ndarray, weights: np.ndarray) -> None:
        own = questions.answers(SUFFIXES)
        self._answers, self._weights = np.where(own.any(axis=0), own, answers[:, None]), weights

    def expected(self, stream: VoiceStream) -> tuple[VoiceStream, np.ndarray]:
        """A stream with a Gaussian for each label and tree, and their numbers (labels, trees)."""
        labels, suffixes, questions = self._answers.shape
        leaves = stream.find_leaves(self._answers.reshape(-1, questions))
        leaves = leaves.reshape(labels, suffixes, -1)
        voiced = np.ones(leaves.shape) if stream.voiced is None else stream.voiced[leaves] + 1e-9
        shares = self._weights[..., None] * voiced
        total = shares.sum(axis=1).ravel()

        def mean(values: np.ndarray) -> np.ndarray:
            sums = np.einsum("lst,lstd->ltd", shares, values)
            return sums.reshape(len(total), -1) / total[:, None]

        mixed = replace(
            stream,
            means=mean(stream.means[leaves]),
            variances=mean(stream.variances_of(leaves)),
            voiced=None if stream.voiced is None else total,
        )
        return mixed, np.arange(len(total)).reshape(labels, -1)
