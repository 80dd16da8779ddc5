"""The paper's systems, as changes to the settings of the full HSMM."""

from dataclasses import replace
from typing import Any

from hsmm_fst.training.config import TrainConfig

HMM, HSMM = "HMM", "HSMM"
TRAIN, MONO, STATE, RESCORE = (f"HSMM ({name})" for name in ("train", "mono", "state", "rescore"))


def with_durations(config: TrainConfig, **changes: Any) -> TrainConfig:
    return replace(config, durations=replace(config.durations, **changes))


def with_outputs(config: TrainConfig, **changes: Any) -> TrainConfig:
    return replace(config, outputs=replace(config.outputs, **changes))


def hmm(config: TrainConfig) -> TrainConfig:
    return with_durations(config, family="geometric")


def pair(config: TrainConfig) -> dict[str, TrainConfig]:
    return {HMM: hmm(config), HSMM: config}


def approximations(config: TrainConfig) -> dict[str, TrainConfig]:
    """Those of training and of clustering. That of decoding needs no model of its own."""
    return {
        TRAIN: with_durations(config, joint=False),
        MONO: with_durations(config, tying="phone"),
        STATE: with_durations(config, tying="state"),
    }
