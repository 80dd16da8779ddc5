"""Writing figures."""

import logging
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import atomic_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


def write_picture(path: Path, figure: "Figure") -> None:
    """The suffix of `path` decides the format."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("the picture's name must end in .png, .svg or .pdf", path)
    with atomic_file(path) as temporary, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(temporary, dpi=figure.dpi)
    if any("missing from" in str(warning.message) for warning in caught):
        log.warning(
            "the font lacks some letters; set font.family in your matplotlibrc to one that has them"
        )
