"""The files of a pretrained encoder, in a folder or on the Hugging Face hub.

Only JSON and safetensors are fetched or read, so nothing in them can run as code.
"""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import huggingface_hub as hub
from huggingface_hub import errors

from hsmm_fst.base.errors import InputError

_WEIGHTS, _SHARDS = "model.safetensors", "model.safetensors.index.json"

log = logging.getLogger(__name__)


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
        except ValueError:
            table = None
        if not isinstance(table, dict):
            raise InputError("is damaged; copy or download it again", path)
        return table

    def weights(self) -> list[Path]:
        if whole := self._path(_WEIGHTS):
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

    def _path(self, file: str) -> Path | None:
        folder = Path(self.name)
        if folder.is_dir():
            return folder / file if (folder / file).is_file() else None
        if folder.is_file():
            raise InputError("is a file; name the folder that holds config.json", folder)
        if folder.is_absolute() or self.name.startswith("."):
            raise InputError("no such folder", folder)
        try:
            # A copy that is here already needs no network, and does not change under a model.
            if cached := hub.try_to_load_from_cache(self.name, file):
                return Path(cached) if isinstance(cached, str) else None  # or known to be absent
            if file.endswith(".safetensors"):
                log.info("downloading %s of %s", file, self.name)
            return Path(hub.hf_hub_download(self.name, file))
        except errors.RemoteEntryNotFoundError:
            return None
        except (errors.RepositoryNotFoundError, errors.HFValidationError):
            cause = "is not a folder, nor a Hugging Face model that you may read; check the name"
        except (OSError, errors.HfHubHTTPError):
            cause = "is not a folder, and could not be downloaded; check the name and the network"
        raise InputError(cause, self.name)
