"""The settings of a voice's training."""

from dataclasses import dataclass
from typing import Literal, get_args

from hsmm_fst.base.errors import require
from hsmm_fst.features.acoustic import AcousticConfig
from hsmm_fst.training.config import DurationConfig, OutputConfig, TrainConfig

# "tied" clusters the means under one covariance for each stream (section 6.3 of Oura 2010).
# "tied-after" grows the trees of "untied", and ties their covariances afterwards.
Covariance = Literal["untied", "tied", "tied-after"]
# "joint" learns phrasing and accents as hidden labels (chapter 7); "fixed" keeps the rules' own.
Prosody = Literal["fixed", "joint"]
DECISIONS = "breaks", "accents", "tones"  # in the order of `text.prosody.CHOICES`

STATES = 5


@dataclass(frozen=True)
class VoiceConfig:
    covariance: Covariance = "tied"
    mdl_weight: float = 1.0  # α; larger: smaller trees
    postfilter: float = 1.0  # its strength; 0: none
    iterations: int = 3  # of EM after the last clustering
    sample_rate: int | None = None  # None: the corpus's lowest common rate, at most 48 kHz
    f0_range: tuple[float, float] | None = None  # Hz; None: found from each speaker
    average: bool = False  # speaker-adaptive training, for a voice to adapt from
    prosody: Prosody = "fixed"
    hidden: tuple[str, ...] | None = None  # the decisions that "joint" learns; None: all

    def __post_init__(self) -> None:
        kinds = get_args(Covariance)
        require(self.covariance in kinds, f"covariance must be one of {', '.join(kinds)}")
        require(self.prosody in get_args(Prosody), "prosody must be one of fixed, joint")
        require(
            self.prosody == "fixed" or not self.average,
            "--prosody joint learns one speaker's manner; leave it out, or leave out --average",
        )
        require(
            self.hidden is None or (self.prosody == "joint" and {*self.hidden} <= {*DECISIONS}),
            f'`hidden` needs prosody="joint", and names some of {", ".join(DECISIONS)}',
        )
        require(0.01 <= self.mdl_weight <= 1000, "the MDL weight must be from 0.01 to 1000")
        require(0 <= self.postfilter <= 2, "the strength of the postfilter must be from 0 to 2")
        require(self.iterations >= 1, "iterations must be at least 1")
        require(
            self.sample_rate is None or 8000 <= self.sample_rate <= 48_000,
            "a voice's sample rate must be from 8000 to 48000 Hz",
        )

        if self.f0_range is not None:
            require(len(self.f0_range) == 2, "the range of F0 is two numbers, in Hz")
            AcousticConfig.for_rate(16_000, self.f0_range)  # refuses an impossible one

    @property
    def training(self) -> TrainConfig:
        """HTS's model: five states, single Gaussians and Gaussian durations."""
        return TrainConfig(
            states=STATES,
            lda=False,
            adaptive=self.average,
            discriminative=0,
            iterations=self.iterations,
            outputs=OutputConfig(self.mdl_weight, mixtures=1, smoothing=0.0),
            durations=DurationConfig("gaussian", mdl_weight=self.mdl_weight, longest=0.6),
        )
