"""What a long run on a corpus needs: a folder of its own, and workers that can see it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hsmm_fst.base.cluster import open_workers
from hsmm_fst.base.locks import lock_folder, remove_leftovers
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus

_PROBES = 10  # utterances whose files each worker looks for


@contextmanager
def workplace(
    folder: Path, corpus: Corpus, jobs: int | None, scheduler: str | None
) -> Iterator[Workers]:
    some = corpus.utterances[:: len(corpus.utterances) // _PROBES + 1]
    files = [u.audio.location if u.audio else u.matrix.path if u.matrix else folder for u in some]
    with lock_folder(folder), open_workers(jobs, scheduler, [folder, *files]) as workers:
        remove_leftovers(folder)
        remove_leftovers(folder / "features")
        yield workers
