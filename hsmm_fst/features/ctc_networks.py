"""A whole network with a CTC head, of any family that transformers has one for."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
import torch
import transformers
from safetensors.torch import load_file
from transformers.models.auto.configuration_auto import CONFIG_MAPPING
from transformers.models.auto.modeling_auto import MODEL_FOR_CTC_MAPPING_NAMES

from hsmm_fst.base.errors import InputError, about, require
from hsmm_fst.features.encoder_files import EncoderFiles
from hsmm_fst.features.networks import architecture, loading, threads_kept

_SHORTEST = 0.32  # seconds; less is padded, since a network needs a few frames
_ONE_AT_A_TIME = threading.RLock()  # so that even a single recording uses all the cores


class CtcNetwork:
    """Samples to log-probabilities. Frame k starts at sample k × `stride`."""

    most_frames = 1 << 30

    def __init__(self, module: Any, front_end: Any) -> None:
        self._device = "cuda" if torch.cuda.is_available() else "cpu"
        self._module, self._front_end = module.eval().to(self._device), front_end
        self.rate, self.threads = int(front_end.sampling_rate), 1
        more = round(2 * _SHORTEST * self.rate)
        few, many = (len(self(np.zeros(n * more // 2, np.float32))) for n in (1, 3))
        self.stride = round(more / (many - few))

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Samples from −1 to 1 to float32 (frames, tokens)."""
        missing = max(round(_SHORTEST * self.rate) - len(samples), 0)
        with _ONE_AT_A_TIME, threads_kept(), torch.inference_mode():
            torch.set_num_threads(self.threads)
            padded = np.pad(samples, (0, missing))
            heard = self._front_end(padded, sampling_rate=self.rate, return_tensors="pt")
            scores = self._module(**heard.to(self._device)).logits[0].log_softmax(-1).cpu().numpy()
        return scores[: -(-len(scores) * len(samples) // len(padded))]


def load_ctc_network(name: str) -> CtcNetwork:
    """The network in a folder or on the hub. The latest one is kept, until its files change."""
    files = EncoderFiles(name)
    with _ONE_AT_A_TIME:
        return _loaded(files, files.dates())


@lru_cache(maxsize=1)
def _loaded(files: EncoderFiles, dates: object) -> CtcNetwork:
    table, settings = files.table("config.json") or {}, files.front_end()
    kind = str(table.get("model_type"))
    if kind not in MODEL_FOR_CTC_MAPPING_NAMES:
        raise InputError(f"is a {kind} model, which has no CTC head; name a CTC model", files.name)
    paths = files.weights()
    with loading(files.name), about(files.name):
        state = {key: t for path in paths for key, t in load_file(path).items()}
        require(
            any(key.endswith("_head.weight") for key in state),
            "has no CTC head; name a model that was fine-tuned for recognition",
        )
        verbosity = transformers.logging.get_verbosity()
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            module, report = getattr(
                transformers, MODEL_FOR_CTC_MAPPING_NAMES[kind]
            ).from_pretrained(
                None,
                config=architecture(CONFIG_MAPPING[kind], table, attention=None),
                state_dict=state,
                dtype=torch.float32,
                output_loading_info=True,
            )
        finally:
            transformers.logging.set_verbosity(verbosity)
        lacking = [key for key in report["missing_keys"] if "masked_spec" not in key]
        require(not lacking, "its weights do not fit its config.json; copy or download it again")
        return CtcNetwork(module, _front_end(settings))


def _front_end(settings: dict[str, Any]) -> Any:
    """The feature extractor that the settings name, which must be one of the library's own."""
    name = str(settings.get("feature_extractor_type", "Wav2Vec2FeatureExtractor"))
    kind = getattr(transformers, name, None) if name.endswith("FeatureExtractor") else None
    require(isinstance(kind, type), f"needs {name}, which transformers does not have")
    assert kind is not None
    return kind(**{key: value for key, value in settings.items() if key != "auto_map"})
