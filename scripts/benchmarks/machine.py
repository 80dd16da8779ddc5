"""The hardware and software that a figure was measured on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from hsmm_fst.base.parallel import available_cores


def describe_machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    return (
        f"{named[1] if named else platform.machine()}, {available_cores()} cores, {memory:.0f} GB; "
        f"{platform.system()}, Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, numba {version('numba')}"
    )
