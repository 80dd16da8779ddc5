"""The files that come with the package, and the names that stand for them."""

from pathlib import Path

from hsmm_fst.base.output import StrPath

DATA = Path(__file__).resolve().parents[1] / "data"


def located(path: StrPath, suffix: str) -> StrPath:
    """`path`, or the shipped file that it names. A file wins over a name, but a folder does not."""
    names = {file.stem: file for file in DATA.glob(f"*{suffix}")}
    return path if Path(path).is_file() else names.get(str(path), path)
