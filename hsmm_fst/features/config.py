"""Feature settings, and the times of the frames that they make."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from hsmm_fst.base.errors import require

Kind = Literal["mfcc", "mcep", "external"]
Normalisation = Literal["speaker", "utterance", "causal", "none"]
Mean = Literal["speech", "all"]

DEFAULT_RATE = 16_000
MAX_COEFFICIENTS = 80  # of a cepstrum; external features may be wider


@dataclass(frozen=True)
class StreamConfig:
    """Some neighbouring coefficients, which get deltas and output distributions of their own."""

    name: str
    coefficients: int
    deltas: int = 2
    delta_window: int = 2
    differences: bool = False  # HTS's windows (−½, 0, ½) and (1, −2, 1), not Kaldi's regression
    remove_mean: bool = True
    multi_space: bool = False  # frames may have no value, as log F0 where speech is unvoiced
    aligns: bool = True  # false is HTS's stream weight of 0: it is learnt, but scores nothing

    def __post_init__(self) -> None:
        require(self.coefficients >= 1, "a stream needs at least one coefficient")
        require(0 <= self.deltas <= 4, "deltas must be from 0 to 4")
        require(1 <= self.delta_window <= 20, "delta_window must be from 1 to 20")
        require(not self.differences or self.deltas <= 2, "differences go up to deltas = 2")
        require(not (self.multi_space and self.remove_mean), "a multi-space stream keeps its mean")

    @property
    def reach(self) -> int:
        """How many frames on each side the deltas read."""
        return min(self.deltas, 1) if self.differences else self.deltas * self.delta_window


@dataclass(frozen=True)
class EncoderConfig:
    """A pretrained encoder, whose features follow the cepstra. Only LDA reads them."""

    name: str = ""  # on the Hugging Face hub, or a folder
    layers: tuple[int, ...] = ()  # counted from 1; none: as suits the encoder's family and depth
    components: int = 96  # principal components of those layers side by side

    def __post_init__(self) -> None:
        require(min(self.layers, default=1) >= 1, "features.encoder.layers count from 1")
        require(self.components >= 1, "features.encoder.components must be at least 1")


@dataclass(frozen=True)
class FittedEncoder(EncoderConfig):
    """An encoder as a trained model knows it."""

    digest: str = ""  # SHA-256 of the weights in use
    # (the layers' width, components) float32
    basis: np.ndarray = field(default_factory=lambda: np.empty((0, 0)), compare=False, repr=False)


@dataclass(frozen=True)
class FeatureConfig:
    """How audio becomes feature vectors. `extract` fills in what is left as None."""

    kind: Kind = "mfcc"
    sample_rate: int | None = None  # None: the corpus's lowest common rate, at most 16 kHz
    frame_shift: float = 0.01  # seconds
    frame_length: float = 0.025  # seconds
    coefficients: int | None = None  # None: 13 MFCCs, 25 mel-cepstra, or what feats.scp holds
    deltas: int = 2  # 1 adds deltas, 2 also delta-deltas
    delta_window: int = 2  # frames on each side
    normalisation: Normalisation = "speaker"
    mean: Mean = "speech"  # "all" counts silence too, as Kaldi does
    streams: tuple[StreamConfig, ...] = ()  # none: all the coefficients are one stream
    encoder: EncoderConfig | None = None

    def __post_init__(self) -> None:
        for name, hint in (("kind", Kind), ("normalisation", Normalisation), ("mean", Mean)):
            known = get_args(hint)
            require(getattr(self, name) in known, f"{name} must be one of {', '.join(known)}")
        require(
            self.sample_rate is None or 4_000 <= self.sample_rate <= 96_000,
            "sample_rate must be from 4000 to 96000 Hz",
        )
        for name, least in (("frame_shift", 0.0005), ("frame_length", 0.005)):
            seconds = getattr(self, name)
            require(least <= seconds <= 0.5, f"{name} is in seconds, from {least} to 0.5")
        most = 65_536 if self.kind == "external" else MAX_COEFFICIENTS
        require(
            self.coefficients is None or 1 <= self.coefficients <= most,
            f"coefficients must be from 1 to {most}",
        )
        width = sum(stream.coefficients for stream in self.parts)
        require(width == self._coefficients, "the streams must add up to `coefficients`")
        require(not self.encoder or self.kind != "external", "external features take no encoder")

    def table(self) -> dict[str, Any]:
        """As plain data, without an encoder's basis. Releases before encoders know no such key."""
        table = asdict(self)
        if encoder := table.pop("encoder"):
            table["encoder"] = {key: value for key, value in encoder.items() if key != "basis"}
        return table

    @property
    def cepstral(self) -> "FeatureConfig":
        """The settings of the columns that come before an encoder's."""
        return replace(self, encoder=None) if self.encoder else self

    @property
    def parts(self) -> tuple[StreamConfig, ...]:
        """The streams, or the one that the other settings describe."""
        whole = StreamConfig(self.kind, self._coefficients, self.deltas, self.delta_window)
        return self.streams or (whole,)

    def resolved(self, sample_rate: int = DEFAULT_RATE) -> "FeatureConfig":
        """These settings with no None left, for audio at `sample_rate`."""
        rate = self.sample_rate or max(min(sample_rate, DEFAULT_RATE), 4_000)
        return replace(self, sample_rate=rate, coefficients=self._coefficients)

    @property
    def rate(self) -> int:
        return self.sample_rate or DEFAULT_RATE

    @property
    def _coefficients(self) -> int:
        return self.coefficients or (25 if self.kind == "mcep" else 13)

    @property
    def static_dimension(self) -> int:
        return self._coefficients + (self.encoder.components if self.encoder else 0)

    @property
    def dimension(self) -> int:
        """The length of a vector with its deltas. An encoder has no part in it."""
        return sum(stream.coefficients * (stream.deltas + 1) for stream in self.parts)

    @property
    def shift_samples(self) -> int:
        return int(self.rate * self.frame_shift + 1e-6)  # rounded down, as in Kaldi

    @property
    def window_samples(self) -> int:
        return int(self.rate * self.frame_length + 1e-6)

    def frame_count(self, samples: int) -> int:
        """How many whole windows fit in so many samples."""
        return max((samples - self.window_samples) // self.shift_samples + 1, 0)

    def boundary(self, frame: int) -> float:
        """Seconds from the utterance's start to midway between the centres of two windows.

        The windows are those of `frame` and the frame before. Whole samples are counted, so the
        time does not drift where the shift is not a whole number of them.
        """
        if self.kind == "external" and self.sample_rate is None:
            shift, length = self.frame_shift, self.frame_length
        else:
            shift, length = self.shift_samples / self.rate, self.window_samples / self.rate
        return max(frame * shift + (length - shift) / 2, 0.0)
