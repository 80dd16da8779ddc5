"""Work on a corpus that keeps each finished shard, so that a stopped run can go on."""

import logging
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.locks import lock_folder, remove_leftovers
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.work_folder import work_folder
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, extract
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.data import prepared, some_files
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.recognition.records import read_records, write_records
from hsmm_fst.search.decoder import BestPath
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.training.checkpoint import features_digest

UNFINISHED = ".unfinished"

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    model: Model
    features: FeatureSet
    workers: Workers
    folder: Path | None  # None keeps nothing

    def map(
        self,
        task: Callable[[Sequence[FeatureItem]], list[T]],
        shards: Sequence[Sequence[FeatureItem]],
        description: str,
        settings: object,
        kinds: Sequence[type],
    ) -> Iterator[T]:
        """Yield the results of each shard in order, from an earlier run where it has them.

        `settings` is all that `task` depends on besides the model's acoustics and the shard. A
        shard's file is named by a digest of the three. `kinds` are the records in the results.
        """
        if self.folder is None:
            for results in self.workers.map(task, shards, description):
                yield from results
            return
        run = digest(replace(self.model, lexicon=Lexicon({}), training={}), settings)
        contents = ([(item.utterance, features_digest(item)) for item in shard] for shard in shards)
        files = [self.folder / f"{digest(run, each)}.npz" for each in contents]
        missing = {
            file: shard for file, shard in zip(files, shards, strict=True) if not file.exists()
        }
        if len(missing) < len(files):
            log.info("resuming: %d of %d shards are done", len(files) - len(missing), len(files))
        fresh = self.workers.map(task, [*missing.values()], description)
        for file, shard in zip(files, shards, strict=True):
            if file not in missing:
                with suppress(InputError):  # a damaged file is only lost time
                    yield from read_records(file, kinds)
                    continue
            write_records(file, results := next(fresh) if file in missing else task(shard))
            yield from results
        next(fresh, None)  # closes the progress bar


@contextmanager
def resumable(
    model: Model, corpus: Corpus, out: Path | None, jobs: int | None, scheduler: str | None
) -> Iterator[Run]:
    """Lock the folder `out`, and keep features and shards in it until the block has ended well."""
    if out is None:
        require(scheduler is None, "a cluster needs `out`, a folder that its workers can see")
        with prepared(model, corpus, jobs) as (features, workers):
            yield Run(model, features, workers, None)
        return
    folder = out / UNFINISHED
    with lock_folder(out):
        if folder.exists():
            remove_leftovers(out)
        with work_folder(folder, some_files(corpus), jobs, scheduler) as workers:
            features = extract(corpus, model.features, folder / "features", workers)
            yield Run(model, features, workers, folder)
        shutil.rmtree(folder, ignore_errors=True)


def decode_run(recogniser: Recogniser, run: Run) -> Iterator[Result]:
    task = partial(recogniser.decode_shard, run.model)
    shards = recogniser.shards(run.model, run.features.items)
    return run.map(task, shards, "decoding", recogniser, (Result, BestPath, Lattice))
