"""The settings that a TOML file gives."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.weights import Beams
from hsmm_fst.features.config import EncoderConfig, FeatureConfig
from hsmm_fst.formats.toml import read_toml
from hsmm_fst.model.durations import ANY_DURATION, Limits

Family = Literal["geometric", "gaussian", "gamma", "poisson", "lognormal", "histogram"]


@dataclass(frozen=True)
class OutputConfig:
    mdl_weight: float = 1.0  # larger: smaller trees
    frames_per_gaussian: float = 40.0  # on average; larger: a smaller, faster model
    gaussians: int = 150_000  # the most in all, however many frames there are
    mixtures: int | None = None  # this many Gaussians in every state that has the data, instead
    smoothing: float = 30.0  # frames' worth of its state's variance that each Gaussian gets

    def __post_init__(self) -> None:
        require(self.mdl_weight >= 0, "outputs.mdl_weight cannot be negative")
        require(self.frames_per_gaussian >= 1, "outputs.frames_per_gaussian must be at least 1")
        require(self.gaussians >= 1, "outputs.gaussians must be at least 1")
        require(self.mixtures is None or self.mixtures > 0, "outputs.mixtures must be at least 1")
        require(self.smoothing >= 0, "outputs.smoothing cannot be negative")


@dataclass(frozen=True)
class DurationConfig:
    family: Family = "gamma"
    tying: Literal["tree", "state", "phone"] = "tree"  # own trees, the outputs', or none
    mdl_weight: float = 1.0
    joint: bool = True  # false: train an HMM, and only then estimate durations from it
    longest: float = 0.5  # seconds; a state that lasts longer is learnt from as if this long
    limits: Limits = ANY_DURATION

    def __post_init__(self) -> None:
        require(self.mdl_weight >= 0, "durations.mdl_weight cannot be negative")
        require(0 < self.longest <= 10, "durations.longest is in seconds, above 0 and up to 10")


@dataclass(frozen=True)
class TrainConfig:
    start: Literal["auto", "flat", "english"] = "auto"  # auto: english, if there is little speech
    phone_map: str | None = None  # a file with the nearest English phones, for that start
    states: int | None = None  # per phone; None: 3 to 5, more where phones last longer
    triphones: bool = True
    questions: str | None = None  # a file with a set of phones on each line; None: from the data
    lda: bool = True  # LDA over spliced frames, and MLLT
    splice: int = 5  # frames on each side, for LDA
    lda_dimension: int = 48
    adaptive: bool = True  # speaker-adaptive training, if several speakers say enough
    discriminative: int | None = None  # iterations on lattices; None: 1 or 2, given an hour
    iterations: int = 14  # of the last stage
    beam: float | None = None  # of forward-backward; larger: slower; None: to suit the features
    features: FeatureConfig = FeatureConfig()
    outputs: OutputConfig = OutputConfig()
    durations: DurationConfig = DurationConfig()

    def __post_init__(self) -> None:
        require(self.states is None or 1 <= self.states <= 16, "states must be from 1 to 16")
        require(0 <= self.splice <= 16, "splice must be from 0 to 16")
        require(self.lda_dimension >= 1, "lda_dimension must be at least 1")
        require(self.iterations >= 1, "iterations must be at least 1")
        require((self.discriminative or 0) >= 0, "discriminative cannot be negative")
        require(self.beam is None or self.beam > 0, "beam must be above 0")
        require(self.start != "flat" or not self.phone_map, "a flat start takes no phone map")


@dataclass(frozen=True)
class DecodingConfig:
    """The section [decoding]: defaults for the flags of these names. No model stores it."""

    pairs: bool = False
    unrolled: bool = False
    beam: float | None = None
    max_active: int | None = None

    def __post_init__(self) -> None:
        Beams.given(self.beam, self.max_active)  # which checks them


@dataclass(frozen=True)
class Config(TrainConfig):
    """All that a file may hold."""

    decoding: DecodingConfig = DecodingConfig()

    @property
    def training(self) -> TrainConfig:
        return TrainConfig(**{f.name: getattr(self, f.name) for f in fields(TrainConfig)})


def read_config(path: StrPath, encoding: str | None = None) -> Config:
    """Read a TOML file. The files that it names are looked for beside it."""
    config = read_toml(Config, path, encoding)
    questions, phone_map = (
        name and str(Path(path).parent / name) for name in (config.questions, config.phone_map)
    )
    encoder = config.features.encoder
    if encoder and encoder.name and (beside := Path(path).parent / encoder.name).is_dir():
        features = replace(config.features, encoder=replace(encoder, name=str(beside)))
        config = replace(config, features=features)
    return replace(config, questions=questions, phone_map=phone_map)


def config_of(config: StrPath | Mapping[str, Any] | None, encoding: str | None) -> Config:
    """From a TOML file or its contents, or else the defaults."""
    if config is None or isinstance(config, Mapping):
        return from_table(Config, config or {})
    return read_config(config, encoding)


def recogniser_config(
    config: StrPath | Mapping[str, Any] | None,
    duration: str | None,
    encoding: str | None,
    phone_map: StrPath | None,
    encoder: StrPath | None,
) -> TrainConfig:
    """The settings for training a recogniser, with the flags that override them."""
    settings = config_of(config, encoding).training
    features, durations = settings.features, settings.durations
    if phone_map is not None:
        settings = replace(settings, phone_map=os.fspath(phone_map))
    if encoder is not None:
        named = replace(features.encoder or EncoderConfig(), name=os.fspath(encoder))
        features = replace(features, encoder=named)
    if duration is not None:
        family = from_table(DurationConfig, {"family": duration}).family
        durations = replace(durations, family=family)
    require(not features.streams, "features.streams is for voices; a recogniser has one")
    if features.encoder:
        require(features.encoder.name, "name the encoder, with --encoder or features.encoder.name")
        require(settings.lda, "an encoder's features need LDA; leave out lda = false")
    return replace(settings, features=features, durations=durations)
