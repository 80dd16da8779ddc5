"""The files of a pretrained encoder, in a folder or on the Hugging Face hub.

Only JSON and safetensors are fetched or read, so nothing in them can run as code.
"""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsmm_fst.base.errors import InputError, require_extra

_WEIGHTS, _SHARDS = "model.safetensors", "model.safetensors.index.json"
_PROCESSOR, PREPROCESSOR = "processor_config.json", "preprocessor_config.json"

log = logging.getLogger(__name__)


class _Unreachable(InputError):
    """The hub could not be asked whether it has a file."""


@dataclass(frozen=True)
class EncoderFiles:
    """`name` is a folder, or else a model's name on the hub."""

    name: str

    def table(self, file: str) -> dict[str, Any] | None:
        """The contents of a JSON file, if the encoder has it."""
        if (path := self._path(file)) is None:
            return None
        try:
            table = json.loads(path.read_bytes())
        except (ValueError, RecursionError):
            table = None
        if not isinstance(table, dict):
            raise InputError("is damaged; copy or download it again", path)
        return table

    def optional_table(self, file: str, beside: str) -> dict[str, Any] | None:
        """As `table`. With no answer from the hub, it counts as absent if `beside` is here."""
        try:
            return self.table(file)
        except _Unreachable:
            if not self._local(beside):
                raise
            return None

    def front_end(self) -> dict[str, Any]:
        """The feature extractor's settings, from wherever transformers would take them.

        A processor saves them inside its own file, and those outrank the extractor's file.
        """
        processor = self.optional_table(_PROCESSOR, beside=PREPROCESSOR) or {}
        nested = processor.get("feature_extractor", processor.get("audio_processor"))
        return nested if isinstance(nested, dict) else self.table(PREPROCESSOR) or {}

    def weights(self) -> list[Path]:
        # Shards that are here already are taken without asking the hub for a whole file.
        find = self._local if self._local(_SHARDS) else self._path
        if whole := find(_WEIGHTS):
            return [whole]
        shards = (self.table(_SHARDS) or {}).get("weight_map", {})
        paths = [self._path(Path(name).name) for name in sorted(set(shards.values()))]
        if not paths or None in paths:
            raise InputError(
                f"has no {_WEIGHTS}, nor all its shards. pytorch_model.bin is never read, since "
                "it could run code; if you trust it, convert it with transformers' save_pretrained",
                self.name,
            )
        return [path for path in paths if path]

    def dates(self) -> tuple[int, ...]:
        """When the weights, and the settings in a folder, last changed."""
        settings = sorted(Path(self.name).glob("*config.json"))
        return tuple(path.stat().st_ctime_ns for path in [*self.weights(), *settings])

    def _hub(self) -> Any:
        need = f"{self.name}: no such file or folder, and fetching a model needs huggingface_hub"
        require_extra(need, "huggingface_hub")
        import huggingface_hub.errors

        return huggingface_hub

    def _local(self, file: str) -> Path | None:
        """The file, if it is on this machine."""
        if Path(self.name).is_dir():
            return self._path(file)
        cached = self._hub().try_to_load_from_cache(self.name, file)
        return Path(cached) if isinstance(cached, str) else None

    def _path(self, file: str) -> Path | None:
        folder = Path(self.name)
        if folder.is_dir():
            return folder / file if (folder / file).is_file() else None
        if folder.is_file():
            raise InputError("is a file; name the folder that holds config.json", folder)
        if folder.is_absolute() or self.name.startswith("."):
            raise InputError("no such folder", folder)
        hub = self._hub()
        errors = hub.errors
        try:
            # A copy that is here already needs no network, and does not change under a model.
            if cached := hub.try_to_load_from_cache(self.name, file):
                return Path(cached) if isinstance(cached, str) else None  # or known to be absent
            if file.endswith(".safetensors"):
                log.info("downloading %s of %s", file, self.name)
            config = self._local("config.json")  # its folder is named after its commit
            revision = config.parent.name if config else None
            return Path(hub.hf_hub_download(self.name, file, revision=revision))
        except errors.RemoteEntryNotFoundError:
            return None
        except (errors.RepositoryNotFoundError, errors.HFValidationError):
            cause = "is not a folder, nor a Hugging Face model that you may read; check the name"
            raise InputError(cause, self.name) from None
        except (OSError, errors.HfHubHTTPError):
            cause = "is not a folder, and could not be downloaded; check the name and the network"
            raise _Unreachable(cause, self.name) from None
