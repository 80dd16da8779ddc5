"""A CTC network as an acoustic model: its tokens, its timing and where its weights are."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeGuard

from hsmm_fst.base.errors import InputError, about, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.shipped import located
from hsmm_fst.features.config import DEFAULT_RATE, FeatureConfig
from hsmm_fst.features.encoder import CtcAnalyser, ctc_network
from hsmm_fst.features.encoder_files import EncoderFiles
from hsmm_fst.formats.token_lists import SUFFIXES, UNUSED, from_json, read_tokens
from hsmm_fst.model.tokens import Tokens

TokenNames = Sequence[str] | Mapping[str, int]  # in the order of their columns, or with them

USUAL_FRAME_SHIFT = 0.02
NOT_ADAPTED = "a CTC network is not adapted to speakers; leave out --adapt"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*(?<!\.mdl)")


@dataclass(frozen=True)
class CtcModel:
    """Its features are the network's log-probabilities, which are also its scores."""

    tokens: Tokens
    frame_shift: float = USUAL_FRAME_SHIFT
    network: str | None = None  # a folder or a name on the hub; None for a bare token list
    rate: int = DEFAULT_RATE

    def __post_init__(self) -> None:
        require(
            0.005 <= self.frame_shift <= 0.5, "the frame shift is in seconds, from 0.005 to 0.5"
        )

    @property
    def phones(self) -> tuple[str, ...]:
        return self.tokens.names

    @property
    def distributions(self) -> int:
        return len(self.tokens.names)

    @property
    def timing(self) -> tuple[float, float]:
        return self.frame_shift, 0.0

    def fingerprint(self) -> str:
        return self.tokens.fingerprint()

    @property
    def features(self) -> FeatureConfig:
        frames = self.frame_shift, self.frame_shift, self.distributions
        return FeatureConfig("external", self.rate, *frames, deltas=0, normalisation="none")

    def analyser(self, jobs: int) -> CtcAnalyser:
        return CtcAnalyser.of(str(self.network), jobs)

    def loaded(self) -> "CtcModel":
        """Load the network, so that its faults are told first, and take the timing from it."""
        require(
            self.network,
            "a token list has no network to run; give the network's scores to `decode-scores`",
        )
        network = ctc_network(str(self.network))
        return replace(self, frame_shift=network.stride / network.rate, rate=network.rate)


def is_ctc(model: object) -> TypeGuard[StrPath | TokenNames]:
    """Whether this is a token list or names a network, and is not a model of ours."""
    if not isinstance(model, str | os.PathLike):
        return isinstance(model, Iterable)
    path = Path(located(model, ".mdl"))
    if path.is_file():
        with path.open("rb") as file:
            return path.suffix.lower() in SUFFIXES and file.read(4) != b"PK\3\4"
    if path.is_dir():
        return any((path / name).is_file() for name in ("config.json", "vocab.json"))
    is_local = path.parent.is_dir() or path.suffix.lower() in SUFFIXES
    return not is_local and bool(_HUB_NAME.fullmatch(os.fspath(model)))


def read_ctc_model(model: StrPath | TokenNames, encoding: str | None = None) -> CtcModel:
    """From a network's folder or name, a token list, or the tokens. No weights are read."""
    if not isinstance(model, str | os.PathLike):
        require(not isinstance(model, set | frozenset), "a set has no order; give a list of tokens")
        return CtcModel(Tokens.of(from_json({**model} if isinstance(model, Mapping) else [*model])))
    if Path(model).is_file():
        names = read_tokens(model, encoding)
        with about(model):
            return CtcModel(Tokens.of(names))
    files = EncoderFiles(os.fspath(model))
    config, front_end = files.table("config.json"), files.front_end()
    table = partial(files.optional_table, beside="config.json")
    settings, added = table("tokenizer_config.json") or {}, table("added_tokens.json")
    vocabulary = table("vocab.json") or files.table("tokenizer.json")
    with about(model):
        require(config is not None or vocabulary, "has no config.json; name a CTC model")
        kinds = (config or {}).get("architectures") or ["ForCTC"]
        require("ForCTC" in str(kinds), f"has no CTC head (it is a {kinds[0]}); name a CTC model")
        require(vocabulary, "has no vocab.json or tokenizer.json; copy its tokenizer into it")
        assert vocabulary is not None
        language = vocabulary.get(str(settings.get("target_lang")))
        names = from_json(language if isinstance(language, dict) else vocabulary, added)
        return _network(files.name if config else None, names, config or {}, settings, front_end)


def _network(
    name: str | None,
    names: list[str],
    config: dict[str, Any],
    tokenizer: dict[str, Any],
    front_end: dict[str, Any],
) -> CtcModel:
    """The configuration says how many outputs there are, which need not be as many as tokens."""
    try:
        outputs, rate = int(config.get("vocab_size", len(names))), DEFAULT_RATE
        rate, shift = int(front_end.get("sampling_rate", rate)), USUAL_FRAME_SHIFT
        if "conv_stride" in config:
            shift = math.prod(map(int, config["conv_stride"])) / rate
        elif factor := config.get("encoder_config", {}).get("subsampling_factor"):
            shift = int(factor) * int(front_end.get("hop_length", rate // 100)) / rate
        if config.get("add_adapter"):
            shift *= int(config.get("adapter_stride", 2)) ** min(config["num_adapter_layers"], 9)
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError):
        raise InputError("its config.json is damaged; copy or download it again") from None
    require(0 < outputs < 2 * len(names) + 100, "its tokenizer does not fit its config.json")
    marks = (tokenizer.get(key) for key in ("pad_token", "word_delimiter_token"))
    blank, delimiter = (m.get("content") if isinstance(m, dict) else m for m in marks)
    tokens = Tokens.of((names + [UNUSED] * outputs)[:outputs], blank and str(blank), delimiter)
    return CtcModel(tokens, shift, name, rate)
