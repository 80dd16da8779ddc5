"""What a long, resumable run needs: a folder of its own, and workers that can see it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hsmm_fst.base.cluster import open_workers
from hsmm_fst.base.locks import lock_file, lock_folder
from hsmm_fst.base.output import StrPath, check_distinct, check_file_target
from hsmm_fst.base.ownership import forget, was_written_here
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.scratch import remove_abandoned

# Working files: shards and cached features, which are named by digests, and those of training
_DIGEST_NAMED = re.compile(r"[0-9a-f]{32}(\.npz|-[0-9a-f]{32}\.(ark|scp|json))")
_FIXED_NAMES = ("checkpoint.npz", "cuts.npz", "pieces.ark")


@contextmanager
def work_folder(
    folder: Path, inputs: Sequence[StrPath], jobs: int | None, scheduler: str | None
) -> Iterator[Workers]:
    """Lock `folder`, and check that a cluster's workers can see it and the `inputs`."""
    with lock_folder(folder), open_workers(jobs, scheduler, [folder, *inputs]) as workers:
        for each in _folders(folder):
            remove_abandoned(each, any_host=True)
        yield workers


@contextmanager
def work_for(out: Path, work: Path | None) -> Iterator[Path]:
    """Lock the file `out`, and yield the work folder for making it.

    One that the user names keeps its features for later runs. The default one, beside `out`, is
    cleared once the block has ended well.
    """
    folder = work or out.with_name(out.name + ".work")
    check_distinct(out, *(folder / name for name in (*_FIXED_NAMES, "features", "skipped.txt")))
    check_file_target(out)
    with lock_file(out):
        yield folder
        if work is None:
            remove_working_files(folder)


def remove_working_files(folder: Path) -> None:
    """Delete what only resuming needed, and then `folder`, unless something else is in it."""
    for each in reversed(_folders(folder)):
        for path in list(each.iterdir()):
            is_ours = path.name in _FIXED_NAMES and was_written_here(path)
            if is_ours or _DIGEST_NAMED.fullmatch(path.name):
                path.unlink()
                forget(path)
        with suppress(OSError):
            each.rmdir()


def _folders(root: Path) -> list[Path]:
    """A work folder and those that runs make in it, each before its own subfolders."""
    found = [root] if root.is_dir() else []
    for folder in found:  # grows as it goes
        inner = (folder / name for name in ("features", "english", "aligner"))
        found += [each for each in inner if each.is_dir() and not each.is_symlink()]
    return found
