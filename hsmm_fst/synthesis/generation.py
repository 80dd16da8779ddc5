"""From a sentence's labels to the durations and parameter tracks that the vocoder plays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.formats.hts_labels import Label
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.synthesis.durations import free_durations, timed_durations
from hsmm_fst.synthesis.expectation import Hypotheses
from hsmm_fst.synthesis.mlsa import log_level
from hsmm_fst.synthesis.model import VoiceModel, VoiceStream
from hsmm_fst.synthesis.postfilter import postfiltered
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.synthesis.rhvoice_labels import rhvoice_labels, wants_rhvoice_labels
from hsmm_fst.synthesis.shaping import Shaping
from hsmm_fst.synthesis.trajectories import generate, restore_variance

Generate = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from frames' leaves and leaves' means

_LONGEST = 1200  # seconds in one sentence, which is held in memory whole


@dataclass(frozen=True)
class Delivery:
    """How to speak."""

    speed: float = 1.0
    pitch: float = 0.0  # semitones up
    seed: int = 0  # of the noise in the excitation
    timed: bool = False  # keep the times of labels
    global_variance: bool = True  # and the postfilters
    at_once: bool = False  # leave out the silence before the first sound
    generate: Generate | None = None  # the spectrum, in place of `trajectories.generate`

    def __post_init__(self) -> None:
        require(0.2 <= self.speed <= 5, f"the speed must be from 0.2 to 5, not {self.speed:g}")
        require(
            abs(self.pitch) <= 24, f"the pitch must be within ±24 semitones, not {self.pitch:g}"
        )
        require(self.seed >= 0, f"the seed must be 0 or more, not {self.seed}")


@dataclass(frozen=True, eq=False)
class Tracks:
    """A sentence's parameters. Each track has a row for each frame."""

    durations: np.ndarray  # (phones, states) frames
    spectrum: np.ndarray
    f0: np.ndarray  # Hz; 0 where unvoiced
    aperiodicity: np.ndarray | None = None
    low_pass: np.ndarray | None = None
    log_gain: np.ndarray | None = None  # added to c0

    def after(self, frames: int) -> "Tracks":
        """Without the first frames."""
        ends = np.maximum(self.durations.cumsum() - frames, 0)
        rest = {name: track[frames:] for name, track in vars(self).items() if track is not None}
        rest["durations"] = np.diff(ends, prepend=0).reshape(self.durations.shape)
        return Tracks(**rest)


class Generator:
    """A voice with its questions compiled. Threads may share it."""

    def __init__(self, model: VoiceModel) -> None:
        model.check()
        self.model, self._rhvoice = model, wants_rhvoice_labels(model.questions)
        self._questions = QuestionSet([*model.questions, Question("GV-Off", model.gv_off)])

    def tracks(
        self,
        labels: Sequence[Label],
        delivery: Delivery,
        lead: float = 0,
        hypotheses: np.ndarray | None = None,
        shaping: Shaping | None = None,
    ) -> Tracks:
        """The first label, a pause, lasts at least `lead` seconds at the usual speed.

        With a front end's `hypotheses`, F0 and durations are their means over hidden labels.
        """
        model = self.model
        contexts = [label.context for label in labels]
        answers = self._questions.answers(rhvoice_labels(contexts) if self._rhvoice else contexts)
        hidden = None if hypotheses is None else Hypotheses(self._questions, answers, hypotheses)

        def looked_up(stream: VoiceStream) -> tuple[VoiceStream, np.ndarray]:
            if hidden and stream in (model.durations, model.log_f0):
                return hidden.expected(stream)
            return stream, stream.find_leaves(answers)

        durations = self._durations(labels, *looked_up(model.durations), delivery, lead, shaping)
        lengths = durations.sum(axis=1)
        counted = np.repeat(~answers[:, -1], lengths) & delivery.global_variance

        def track(stream: VoiceStream, elsewhere: float = 0.0) -> np.ndarray:
            stream, leaves = looked_up(stream)
            leaves = np.repeat(leaves, durations.ravel())
            frames = np.arange(len(leaves))
            if stream.voiced is not None:
                frames = frames[stream.voiced[leaves] > 0.5]
            values = generate(stream, leaves[frames], frames)
            if delivery.generate and stream is model.spectrum:
                shape = values.shape
                values = np.array(delivery.generate(leaves, stream.means), float)
                require(values.shape == shape, f"`generate` must return an array of shape {shape}")
            if stream.gv is not None:
                target = stream.gv.means[stream.gv.find_leaves(answers[:1])[0, 0]]
                scaled = restore_variance(values, target, counted[frames], stream.gv_strength)
                if stream is model.spectrum and not model.lsp_stages:
                    # Sharper peaks carry more power, which would make an /s/ shriek.
                    scaled[:, 0] += log_level(values, model.alpha) - log_level(scaled, model.alpha)
                values = scaled
            whole = np.full((len(leaves), stream.dimensions), elsewhere)
            whole[frames] = np.nan_to_num(values, copy=False).clip(-1e6, 1e6)
            return whole

        log_f0 = track(model.log_f0, -np.inf)[:, 0] + delivery.pitch * math.log(2) / 12
        if shaping:
            per_second = model.rate / model.frame_shift / delivery.speed
            log_f0 += shaping.semitones(log_f0, lengths, per_second) * math.log(2) / 12
        f0 = np.exp(log_f0.clip(math.log(20), math.log(model.rate / 4))) * np.isfinite(log_f0)
        spectrum, sharpens = track(model.spectrum), model.postfilter or model.formant_emphasis
        if sharpens and delivery.global_variance and not model.lsp_stages:
            spectrum = postfiltered(model, spectrum, counted)
        return Tracks(
            durations,
            spectrum,
            f0,
            None if model.aperiodicity is None else track(model.aperiodicity),
            None if model.low_pass is None else track(model.low_pass),
            shaping.volume(lengths) if shaping and shaping.styles[:, 2].any() else None,
        )

    def _durations(
        self,
        labels: Sequence[Label],
        stream: VoiceStream,
        leaves: np.ndarray,
        delivery: Delivery,
        lead: float,
        shaping: Shaping | None,
    ) -> np.ndarray:
        leaves, per_second = leaves[:, 0], self.model.rate / self.model.frame_shift
        too_long = f"these labels last over {_LONGEST // 60} minutes; split them into sentences"
        if delivery.timed:
            starts = [*(label.start for label in labels[1:]), None]
            times = [s if x.end is None else x.end for x, s in zip(labels, starts, strict=True)]
            ends = [None if time is None else time * per_second / delivery.speed for time in times]
            require(any(ends), "these labels have no times; leave out --timed")
            require(max(filter(None, ends)) <= _LONGEST * per_second, too_long)
            durations = timed_durations(stream.means[leaves], stream.variances_of(leaves), ends)
        else:
            own = shaping.styles[:, :1] if shaping else 1.0
            durations = free_durations(stream.means[leaves], delivery.speed, own)
        wanting = round(lead / delivery.speed * per_second) - durations[0].sum()
        durations[0, self.model.states // 2] += max(wanting, 0)
        if shaping:
            durations = shaping.with_pauses(durations, per_second)
        require(durations.sum() <= _LONGEST * per_second, too_long)
        return durations
