"""The first layers of a Whisper or wav2vec 2.0 encoder. Nothing else imports PyTorch."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers
from huggingface_hub.errors import StrictDataclassError
from safetensors import SafetensorError, safe_open

from hsmm_fst.base.errors import InputError
from hsmm_fst.features.encoder_files import EncoderFiles
from hsmm_fst.formats.bundle import DAMAGE

_LOADING = threading.Lock()
_OLD_NAMES = {  # of weight normalisation, in files that PyTorch 2.0 or earlier wrote
    "parametrizations.weight.original0": "weight_g",
    "parametrizations.weight.original1": "weight_v",
}


def _architecture(cls: Any, table: dict[str, Any]) -> Any:
    """Only a family's own settings are taken. The general ones can name code to download."""
    own = cls().to_dict().keys() - transformers.PretrainedConfig().to_dict().keys()
    return cls(**{key: table[key] for key in own & table.keys()}, attn_implementation="sdpa")


class Network:
    """Samples to the hidden states after `layer` layers, as the library numbers them.

    Frame k is centred on sample `offset` + k × `stride`. Threads may share a network.
    """

    marker: str  # a tensor by which the encoder is found among the other parts of a model
    depth_key: str
    usual_depth: float  # the share of the layers that is run by default

    module: torch.nn.Module
    rate: int
    width: int
    stride: int
    offset: float
    most_frames = 1 << 30  # at once

    def __init__(self, table: dict[str, Any], front: dict[str, Any], layer: int) -> None:
        self.layer, self.digest = layer, ""
        self.device = "cuda" if torch.cuda.is_available() else "cpu"

    def load(self, paths: tuple[Path, ...]) -> None:
        """Read the tensors that these layers use. The digest covers them alone, as float32."""
        state, digest = {}, hashlib.sha256()
        with ExitStack() as stack:
            files = [stack.enter_context(safe_open(path, "pt")) for path in paths]
            holders = {key: file for file in files for key in file.keys()}  # noqa: SIM118
            first = min((key for key in holders if key.endswith(self.marker)), key=len)
            for name in sorted(self.module.state_dict()):
                key = first.removesuffix(self.marker) + name
                for new, old in _OLD_NAMES.items():
                    key = key if key in holders else key.replace(new, old)
                state[name] = holders[key].get_tensor(key).to(torch.float32, copy=True)
                digest.update(state[name].numpy().data)
        self.module.load_state_dict(state, assign=True)
        self.module.eval().to(self.device)
        self.digest = digest.hexdigest()

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Samples from −1 to 1, however few, to float32 (frames, width)."""
        torch.set_num_threads(1)  # our own threads fill the cores, and sums keep their order
        frames = max(-(-len(samples) // self.stride), 2)
        samples = np.pad(samples, (0, frames * self.stride - len(samples)))
        with torch.inference_mode():
            return self._forward(samples)[0].cpu().numpy()

    def _forward(self, samples: np.ndarray) -> torch.Tensor:
        raise NotImplementedError


class Whisper(Network):
    """Radford et al. 2022. The library pads all input to 30 s, so its layers are called here."""

    marker, depth_key, usual_depth = "conv1.weight", "encoder_layers", 0.67

    def __init__(self, table: dict[str, Any], front: dict[str, Any], layer: int) -> None:
        from transformers.models.whisper.modeling_whisper import WhisperEncoder

        super().__init__(table, front, layer)
        config = _architecture(transformers.WhisperConfig, table | {self.depth_key: layer})
        with torch.device("meta"):
            self.module = WhisperEncoder(config)
        if layer < table[self.depth_key]:
            self.module.layer_norm = torch.nn.Identity()
        self._front = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        self.rate, self.width = self._front.sampling_rate, config.d_model
        self.stride, self.offset = 2 * self._front.hop_length, 0
        self.most_frames = config.max_source_positions

    def _forward(self, samples: np.ndarray) -> torch.Tensor:
        encoder: Any = self.module
        gelu = torch.nn.functional.gelu
        heard = self._front(samples, sampling_rate=self.rate, padding=False, return_tensors="pt")
        x = gelu(encoder.conv2(gelu(encoder.conv1(heard.input_features.to(self.device))))).mT
        x = x + encoder.embed_positions.weight[: x.shape[1]]
        for layer in encoder.layers:
            x = layer(x, None)
        return encoder.layer_norm(x)


class Wav2Vec2(Network):
    """Baevski et al. 2020, and its relatives XLSR and XLS-R."""

    marker, depth_key = "feature_projection.projection.weight", "num_hidden_layers"
    usual_depth = 0.5

    def __init__(self, table: dict[str, Any], front: dict[str, Any], layer: int) -> None:
        super().__init__(table, front, layer)
        unused = {"mask_time_prob": 0.0, "mask_feature_prob": 0.0, "add_adapter": False}
        changed = table | unused | {self.depth_key: layer}
        config = _architecture(transformers.Wav2Vec2Config, changed)
        with torch.device("meta"):
            self.module = transformers.Wav2Vec2Model(config)
        if config.do_stable_layer_norm and layer < table[self.depth_key]:
            self.module.encoder.layer_norm = torch.nn.Identity()
        self.rate, self.width = int(front.get("sampling_rate", 16_000)), config.hidden_size
        self._front = transformers.Wav2Vec2FeatureExtractor(
            sampling_rate=self.rate, do_normalize=front.get("do_normalize", True)
        )
        steps = np.cumprod([1, *config.conv_stride])
        self.stride = int(steps[-1])
        self.offset = float(1 + (np.array(config.conv_kernel) - 1) @ steps[:-1]) / 2

    def _forward(self, samples: np.ndarray) -> torch.Tensor:
        heard = self._front(samples, sampling_rate=self.rate, return_tensors="pt")
        return self.module(heard.input_values.to(self.device)).last_hidden_state


_FAMILIES: dict[str, type[Network]] = {"whisper": Whisper, "wav2vec2": Wav2Vec2}


def load_network(name: str, layer: int | None) -> Network:
    """The encoder in a folder or on the hub. The latest one is kept, until its files change."""
    files = EncoderFiles(name)
    with _LOADING:
        if (table := files.table("config.json")) is None:
            raise InputError("has no config.json; name a model that transformers saved", name)
        family = _FAMILIES.get(kind := str(table.get("model_type")))
        if family is None:
            raise InputError(f"is a {kind} model; name one of {' or '.join(_FAMILIES)}", name)
        if not isinstance(depth := table.get(family.depth_key), int):
            raise InputError(f"its config.json has no {family.depth_key}; copy it again", name)
        layer = layer or max(round(family.usual_depth * depth), 1)
        if layer > depth:
            raise InputError(
                f"has {depth} layers, so features.encoder.layer cannot be {layer}", name
            )
        paths = tuple(files.weights())
        return _loaded(files, kind, layer, paths, tuple(p.stat().st_ctime_ns for p in paths))


@lru_cache(maxsize=1)
def _loaded(
    files: EncoderFiles, kind: str, layer: int, paths: tuple[Path, ...], dates: object
) -> Network:
    table = files.table("config.json") or {}
    front = {} if kind == "whisper" else files.table("preprocessor_config.json") or {}
    try:
        network = _FAMILIES[kind](table, front, layer)
        network.load(paths)
    except (SafetensorError, StrictDataclassError, RuntimeError, *DAMAGE) as error:
        cause = "its weights are damaged, or do not fit its config.json; copy or download it again"
        raise InputError(cause, files.name) from error
    return network


@contextmanager
def threads_kept() -> Iterator[None]:
    """Afterwards the caller's own use of PyTorch has as many threads as before."""
    before = torch.get_num_threads()
    try:
        yield
    finally:
        torch.set_num_threads(before)
