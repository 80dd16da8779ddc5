"""The paper's systems, as changes to the settings of the full HSMM."""

from typing import Any

Config = dict[str, Any]  # as `read_config` returns it

HMM, HSMM = "HMM", "HSMM"
TRAIN, MONO, STATE, RESCORE = (f"HSMM ({name})" for name in ("train", "mono", "state", "rescore"))


def changed(config: Config, section: str, **changes: Any) -> Config:
    return config | {section: config[section] | changes}


def with_durations(config: Config, **changes: Any) -> Config:
    return changed(config, "durations", **changes)


def with_outputs(config: Config, **changes: Any) -> Config:
    return changed(config, "outputs", **changes)


def hmm(config: Config) -> Config:
    return with_durations(config, family="geometric")


def pair(config: Config) -> dict[str, Config]:
    return {HMM: hmm(config), HSMM: config}


def approximations(config: Config) -> dict[str, Config]:
    """Those of training and of clustering. That of decoding needs no model of its own."""
    return {
        TRAIN: with_durations(config, joint=False),
        MONO: with_durations(config, tying="phone"),
        STATE: with_durations(config, tying="state"),
    }
