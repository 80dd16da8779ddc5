"""The first layers of a Whisper or wav2vec 2.0 encoder. Nothing else imports PyTorch."""

import copy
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
from hsmm_fst.features.encoder_files import PREPROCESSOR, EncoderFiles
from hsmm_fst.formats.bundle import DAMAGE

_LOADING = threading.Lock()
_OLD_NAMES = {  # of weight normalisation, in files that PyTorch 2.0 or earlier wrote
    "parametrizations.weight.original0": "weight_g",
    "parametrizations.weight.original1": "weight_v",
}


def architecture(cls: Any, table: dict[str, Any], attention: str | None = "sdpa") -> Any:
    """Only a family's own settings are taken. The general ones can name code to download."""
    own = cls().to_dict().keys() - transformers.PretrainedConfig().to_dict().keys()
    settings = {key: table[key] for key in own & table.keys()}
    for key in settings.keys() & cls.sub_configs.keys():
        settings[key] = architecture(cls.sub_configs[key], settings[key], attention)
    return cls(**settings, attn_implementation=attention)


class Encoder:
    """Samples to the hidden states after each of `layers`, as the library numbers them.

    Frame k is centred on sample `offset` + k × `stride`. Threads may share a network.
    """

    marker: str  # a tensor by which the encoder is found among the other parts of a model
    depth_key: str
    usual_depths: tuple[float, ...]  # of the default layers, as shares of all

    module: torch.nn.Module
    stack: torch.nn.Module  # its part with the `layers`, and the `layer_norm` that may follow them
    normalises: bool  # whether it does, after the last layer in use
    rate: int
    width: int  # of those layers side by side
    stride: int
    offset: float
    most_frames = 1 << 30  # at once

    def __init__(self, table: dict[str, Any], layers: tuple[int, ...]) -> None:
        self.layers, self.digest, self.weights_digest = layers, "", ""
        self.device = "cuda" if torch.cuda.is_available() else "cpu"

    def load(self, paths: tuple[Path, ...]) -> None:
        """Read the tensors that these layers use. Their digest is of them as float32."""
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
        self.digest = self.weights_digest = digest.hexdigest()

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Samples from −1 to 1, however few, to float32 (frames, width)."""
        torch.set_num_threads(1)  # our own threads fill the cores, and sums keep their order
        frames = max(-(-len(samples) // self.stride), 2)
        samples = np.pad(samples, (0, frames * self.stride - len(samples)))
        with torch.inference_mode():
            x, states = self._embed(samples), []
            for number, layer in enumerate(self.stack.layers, 1):
                x = layer(x, None)
                if number in self.layers:
                    states.append(x)
            if self.normalises:
                states[-1] = self.stack.layer_norm(x)
            return torch.cat(states, dim=2)[0].cpu().numpy()

    def _embed(self, samples: np.ndarray) -> torch.Tensor:
        """The input of the first layer, (1, frames, the width of a layer)."""
        raise NotImplementedError


class Whisper(Encoder):
    """Radford et al. 2022. The library's own forward pass takes only 30 s at a time."""

    marker, depth_key, usual_depths = "conv1.weight", "encoder_layers", (4 / 6, 5 / 6)

    def __init__(self, table: dict[str, Any], layers: tuple[int, ...]) -> None:
        from transformers.models.whisper.modeling_whisper import WhisperEncoder

        super().__init__(table, layers)
        config = architecture(transformers.WhisperConfig, table | {self.depth_key: layers[-1]})
        with torch.device("meta"):
            self.module = self.stack = WhisperEncoder(config)
        self.normalises = layers[-1] == table[self.depth_key]
        self._front = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        self.rate, self.width = self._front.sampling_rate, config.d_model * len(layers)
        self.stride, self.offset = 2 * self._front.hop_length, 0
        self.most_frames = config.max_source_positions

    def _embed(self, samples: np.ndarray) -> torch.Tensor:
        encoder, gelu = self.module, torch.nn.functional.gelu
        heard = self._front(samples, sampling_rate=self.rate, padding=False, return_tensors="pt")
        x = gelu(encoder.conv2(gelu(encoder.conv1(heard.input_features.to(self.device))))).mT
        return x + encoder.embed_positions.weight[: x.shape[1]]


class Wav2Vec2(Encoder):
    """Baevski et al. 2020, and its relatives XLSR and XLS-R."""

    marker, depth_key = "feature_projection.projection.weight", "num_hidden_layers"
    usual_depths = (1 / 2,)

    def __init__(self, table: dict[str, Any], layers: tuple[int, ...]) -> None:
        super().__init__(table, layers)
        unused = {"mask_time_prob": 0.0, "mask_feature_prob": 0.0, "add_adapter": False}
        changed = table | unused | {self.depth_key: layers[-1]}
        config = architecture(transformers.Wav2Vec2Config, changed)
        with torch.device("meta"):
            self.module = transformers.Wav2Vec2Model(config)
        self.stack, self._normalises_first = self.module.encoder, not config.do_stable_layer_norm
        self.normalises = config.do_stable_layer_norm and layers[-1] == table[self.depth_key]
        steps = np.cumprod([1, *config.conv_stride])
        self.stride, self.width = int(steps[-1]), config.hidden_size * len(layers)
        self.offset = float(1 + (np.array(config.conv_kernel) - 1) @ steps[:-1]) / 2

    def configure_front_end(self, settings: dict[str, Any]) -> None:
        """Take the feature extractor's settings. The digest covers any that are not the usual."""
        self.rate = int(settings.get("sampling_rate", 16_000))
        normalises = bool(settings.get("do_normalize", True))
        self._front = transformers.Wav2Vec2FeatureExtractor(
            sampling_rate=self.rate, do_normalize=normalises
        )
        if (self.rate, normalises) != (16_000, True):
            described = f"{self.weights_digest} {self.rate} {normalises}"
            self.digest = hashlib.sha256(described.encode()).hexdigest()

    def _embed(self, samples: np.ndarray) -> torch.Tensor:
        heard = self._front(samples, sampling_rate=self.rate, return_tensors="pt")
        x = self.module.feature_extractor(heard.input_values.to(self.device)).mT
        x = self.module.feature_projection(x)[0]
        x = x + self.stack.pos_conv_embed(x)
        return self.stack.layer_norm(x) if self._normalises_first else x


_FAMILIES: dict[str, type[Encoder]] = {"whisper": Whisper, "wav2vec2": Wav2Vec2}


def load_network(name: str, layers: tuple[int, ...], digest: str | None = None) -> Encoder:
    """The encoder in a folder or on the hub. The latest one is kept, until its files change.

    `digest` is that of a trained model's encoder. Where it covers the weights alone, the model
    was trained without the settings in processor_config.json, and must go on hearing as it did.
    """
    files = EncoderFiles(name)
    with _LOADING:
        if (table := files.table("config.json")) is None:
            raise InputError("has no config.json; name a model that transformers saved", name)
        family = _FAMILIES.get(kind := str(table.get("model_type")))
        if family is None:
            raise InputError(f"is a {kind} model; name one of {' or '.join(_FAMILIES)}", name)
        if not isinstance(depth := table.get(family.depth_key), int):
            raise InputError(f"its config.json has no {family.depth_key}; copy it again", name)
        usual = (max(round(share * depth), 1) for share in family.usual_depths)
        layers = tuple(sorted({*(layers or usual)}))
        if layers[-1] > depth:
            raise InputError(f"has {depth} layers; change features.encoder.layers", name)
        network = _loaded(files, kind, layers, tuple(files.weights()), files.dates())
        if isinstance(network, Wav2Vec2) and network.digest != digest == network.weights_digest:
            network = copy.copy(network)
            network.configure_front_end(files.table(PREPROCESSOR) or {})
            network.digest = network.weights_digest
        return network


@lru_cache(maxsize=1)
def _loaded(
    files: EncoderFiles, kind: str, layers: tuple[int, ...], paths: tuple[Path, ...], dates: object
) -> Encoder:
    table = files.table("config.json") or {}
    front_end = {} if kind == "whisper" else files.front_end()
    with loading(files.name):
        network = _FAMILIES[kind](table, layers)
        network.load(paths)
        if isinstance(network, Wav2Vec2):
            network.configure_front_end(front_end)
    return network


@contextmanager
def loading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (SafetensorError, StrictDataclassError, RuntimeError, *DAMAGE) as error:
        cause = "its weights are damaged, or do not fit its config.json; copy or download it again"
        raise InputError(cause, name) from error


_callers_threads: list[int] = []  # an entry for each call that is under way, in any thread


@contextmanager
def threads_kept() -> Iterator[None]:
    """Afterwards the caller's own use of PyTorch has as many threads as before."""
    _callers_threads.append(max([torch.get_num_threads(), *_callers_threads]))
    try:
        yield
    finally:
        torch.set_num_threads(_callers_threads.pop())
