"""The file beside a lattice archive that holds what Kaldi's format has no place for.

It is one line of JSON, padded to `HEADER_SIZE` bytes so that it can be written last, and then a
float32 duration cost for each arc of the archive. NaN marks an arc that continues another.
"""

import hashlib
import json
import logging
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.openfst import Bytes

VERSION = 1
HEADER_SIZE = 512

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Origin:
    """How lattices were made. The defaults stand for lattices from Kaldi."""

    weights: Weights = field(default_factory=Weights)
    frame_shift: float = 0.01  # seconds
    time_offset: float = 0.0  # when frame 0 starts

    def __post_init__(self) -> None:
        require(0 < self.frame_shift < math.inf, "the frame shift must be above 0")
        require(math.isfinite(self.time_offset), "the time offset must be finite")

    def seconds(self, frames: np.ndarray) -> np.ndarray:
        """When each frame starts."""
        return (self.time_offset + self.frame_shift * frames).clip(min=0)


def sidecar_path(archive: StrPath) -> Path:
    """The name ignores `.gz`, so that an archive can be compressed afterwards."""
    return Path(str(archive).removesuffix(".gz") + ".durations")


def sidecar_header(origin: Origin, archive_digest: str, durations_digest: str) -> bytes:
    header = {
        "format": "hsmm-fst lattice durations",
        "version": VERSION,
        "origin": asdict(origin),
        "archive_sha256": archive_digest,
        "durations_sha256": durations_digest,
    }
    return json.dumps(header, default=float).encode().ljust(HEADER_SIZE - 1) + b"\n"


def read_sidecar(archive: StrPath, content: Bytes) -> tuple[Origin, np.ndarray] | None:
    """The origin and duration costs of the archive with this content, if they are on file."""
    path = sidecar_path(archive)
    if not path.is_file():
        return None
    data = path.read_bytes()
    try:
        header = json.loads(data[:HEADER_SIZE])
        version = header["version"]
        if version == VERSION:
            origin, digest = from_table(Origin, header["origin"]), header["archive_sha256"]
            durations = np.frombuffer(data, "<f4", offset=HEADER_SIZE)
            require(hashlib.sha256(durations.data).hexdigest() == header["durations_sha256"], "")
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            "is damaged; decode again, or delete it to use the lattices without duration costs",
            path,
        ) from None
    if version != VERSION:
        raise InputError(f"has the newer format version {version!r}; upgrade hsmm-fst", path)
    if hashlib.sha256(content).hexdigest() != digest:
        _log.warning(
            f"{path} is ignored, because {archive} has changed since it was written; "
            "durations stay inside the acoustic costs, and the default weights apply"
        )
        return None
    return origin, durations
