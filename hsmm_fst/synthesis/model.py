"""What a voice is made of. Our own file and HTS's .htsvoice both map onto these records."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.features.deltas import STATIC, Windows
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.trees import Forest, find_leaves

GV_STRENGTH = 0.6


@dataclass(frozen=True, eq=False)
class VoiceStream:
    """Trees with a diagonal Gaussian at each leaf."""

    trees: Forest
    means: np.ndarray  # (leaves, windows × dimensions): all statics, then all Δ, then all ΔΔ
    variances: np.ndarray  # the same shape, or one row if the covariance is tied
    windows: Windows = STATIC
    voiced: np.ndarray | None = None  # (leaves,) the voiced weight of a multi-space stream
    # One tree, asked about a sentence's first label, for the variance of the sentence's statics
    gv: "VoiceStream | None" = None
    gv_strength: float = GV_STRENGTH  # 0 leaves the variance as generated; 1 gives it gv's mean

    @property
    def dimensions(self) -> int:
        return self.means.shape[1] // len(self.windows)

    @property
    def tied(self) -> bool:
        return len(self.variances) < len(self.means)

    def find_leaves(self, answers: np.ndarray) -> np.ndarray:
        """From answers (labels, questions) to each label's leaves (labels, trees)."""
        return find_leaves(self.trees, answers)

    def variances_of(self, leaves: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.variances, self.means.shape)[leaves]


@dataclass(frozen=True, eq=False)
class VoiceModel:
    """A context-dependent HSMM for synthesis, with what its vocoder and front end need."""

    rate: int  # Hz
    frame_shift: float  # samples; need not be whole
    alpha: float  # the mel-cepstra's all-pass constant
    questions: tuple[Question, ...]
    durations: VoiceStream  # one tree; a leaf has a column for each state, in frames
    spectrum: VoiceStream  # mel-cepstra from c0, for samples on the scale of ±32768
    log_f0: VoiceStream  # natural logarithm of Hz, multi-space
    aperiodicity: VoiceStream | None = None  # the noise's share of each band's amplitude, in dB
    band_edges: tuple[float, ...] = ()  # Hz, bands + 1 of them, from 0 to half the rate
    low_pass: VoiceStream | None = None  # an .htsvoice's filter taps, in place of aperiodicity
    lsp_stages: int = 0  # if not 0, an .htsvoice's spectrum is a gain and line spectral pairs
    log_gain: bool = False  # whether that gain is a logarithm
    gv_off: tuple[str, ...] = ("*-pau+*",)  # patterns of the labels that global variance skips
    postfilter: float = 0.0  # the strength of `synthesis.postfilter`; 1 is the usual one
    formant_emphasis: float = 0.0  # HTS's β, which stands in for global variance in RHVoice
    front_end: dict[str, Any] = field(default_factory=dict)  # JSON; empty: it speaks only labels
    front_end_arrays: dict[str, np.ndarray] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)  # JSON for `info`: training data, licence

    @property
    def states(self) -> int:
        return self.durations.means.shape[1]

    @property
    def streams(self) -> dict[str, VoiceStream]:
        """The streams that the voice has, durations included, by the names of their fields."""
        return {name: value for name, value in vars(self).items() if isinstance(value, VoiceStream)}

    def check(self) -> None:
        """Raise `InputError` unless the voice can speak: kernels do not check indices."""
        require(self.rate in range(1000, 192_001), f"the sample rate is {self.rate} Hz")
        require(self.lsp_stages in range(17), f"the filter has {self.lsp_stages} stages")
        require(
            0.001 <= self.frame_shift / self.rate <= 0.1,
            f"the frame shift is {self.frame_shift:g} samples at {self.rate} Hz",
        )
        require(abs(self.alpha) < 1, f"the all-pass constant is {self.alpha:g}")
        require(
            0 <= self.postfilter <= 2 and 0 <= self.formant_emphasis <= 1,
            "a postfilter's strength is out of range",
        )
        for name, stream in self.streams.items():
            trees = 1 if name == "durations" else self.states
            _check_stream(name, stream, trees, len(self.questions))
            if stream.gv is not None:
                _check_stream(f"{name}'s global variance", stream.gv, 1, len(self.questions))
                require(
                    stream.gv.means.shape[1] == stream.dimensions
                    and (stream.gv.means >= 0).all()
                    and 0 <= stream.gv_strength <= 2,
                    f"{name}: the global variance does not fit",
                )
        require(
            np.abs(self.durations.means).max() <= 30 * self.rate / self.frame_shift,
            "a state lasts over 30 s",
        )
        require(2 <= self.spectrum.dimensions <= 256, "the spectrum needs 2 to 256 mel-cepstra")
        require(self.log_f0.dimensions == 1, "log F0 has more than one dimension")
        require(self.spectrum.voiced is None, "the spectrum is multi-space")
        if self.low_pass is not None:
            taps = self.low_pass.dimensions
            require(taps % 2 and taps < 1024, f"the low-pass filter has {taps} taps")
        if self.aperiodicity is not None:
            edges = np.array(self.band_edges, float)
            require(
                edges.shape == (self.aperiodicity.dimensions + 1,)
                and np.isfinite(edges).all()
                and (np.diff(edges) > 0).all(),
                "the band edges do not fit the aperiodicity",
            )


def _check_stream(name: str, stream: VoiceStream, trees: int, questions: int) -> None:
    (leaves, columns), forest, windows = stream.means.shape, stream.trees, stream.windows
    require(
        forest.roots.shape == (1, trees)
        and len(forest.attribute) <= questions
        and forest.is_well_formed(leaves),
        f"{name}: the trees do not fit the states, questions or leaves",
    )
    require(
        0 < len(windows) <= 8
        and all(0 < len(window) <= 15 and np.isfinite(window).all() for window in windows)
        and np.count_nonzero(windows[0]) == 1
        and windows[0][len(windows[0]) // 2] != 0,
        f"{name}: the windows are not a static one and its deltas",
    )
    voiced = np.ones(leaves) if stream.voiced is None else stream.voiced
    require(
        columns > 0
        and columns % len(windows) == 0
        and stream.variances.shape in ((leaves, columns), (1, columns))
        and voiced.shape == (leaves,),
        f"{name}: the means and variances differ in shape",
    )
    require(
        all(np.isfinite(values).all() for values in (stream.means, stream.variances, voiced))
        and (stream.variances >= 0).all(),
        f"{name}: a parameter is not a number, or a variance is negative",
    )
