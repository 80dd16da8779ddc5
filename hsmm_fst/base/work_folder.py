"""What a long, resumable run needs: a folder of its own, and workers that can see it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hsmm_fst.base.cluster import open_workers
from hsmm_fst.base.locks import lock_folder, remove_leftovers
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers


@contextmanager
def work_folder(
    folder: Path, inputs: Sequence[StrPath], jobs: int | None, scheduler: str | None
) -> Iterator[Workers]:
    """Lock `folder`, and check that a cluster's workers can see it and the `inputs`."""
    with lock_folder(folder), open_workers(jobs, scheduler, [folder, *inputs]) as workers:
        remove_leftovers(folder)
        remove_leftovers(folder / "features")
        yield workers
