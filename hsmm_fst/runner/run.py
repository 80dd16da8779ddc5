"""A job over a corpus. It keeps each finished shard, so that a stopped run can go on."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.locks import lock_folder
from hsmm_fst.base.ownership import make_way
from hsmm_fst.base.parallel import Workers, local_workers
from hsmm_fst.base.scratch import remove_abandoned, scratch_folder
from hsmm_fst.base.work_folder import remove_working_files, work_folder
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, extract
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.ctc import CtcModel
from hsmm_fst.runner.records import read_records, write_records

UNFINISHED = ".unfinished"
_SAMPLE_SIZE = 10

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """A model, the features of a corpus, and the workers that share the job."""

    model: Any  # the one given to `open_run`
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
        names = (part.name for part in fields(AcousticModel) if part.name != "training")
        run = digest([getattr(self.model, name) for name in names], settings)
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
                file.unlink(missing_ok=True)
            write_records(file, results := next(fresh) if file in missing else task(shard))
            yield from results
        next(fresh, None)  # closes the progress bar


@contextmanager
def open_run(
    model: AcousticModel | CtcModel,
    corpus: Corpus,
    jobs: int | None,
    out: Path | None = None,
    scheduler: str | None = None,
) -> Iterator[Run]:
    """Start the workers and extract the features that `model` needs.

    With `out`, that folder is locked, and the features and finished shards stay in it until the
    block has ended well. Without it, the features are temporary and the run cannot be resumed.
    """
    if out is None:
        require(scheduler is None, "a cluster needs `out`, a folder that its workers can see")
        with scratch_folder() as cache, local_workers(jobs) as workers:
            yield Run(model, _features(model, corpus, cache, workers), workers, None)
        return
    folder = out / UNFINISHED
    with lock_folder(out):
        remove_abandoned(out, any_host=True)
        make_way(folder)  # a file of that name
        with work_folder(folder, sample_files(corpus), jobs, scheduler) as workers:
            features = _features(model, corpus, folder / "features", workers)
            yield Run(model, features, workers, folder)
        remove_working_files(folder)


def _features(
    model: AcousticModel | CtcModel, corpus: Corpus, cache: Path, workers: Workers
) -> FeatureSet:
    analyser = model.analyser(workers.jobs) if isinstance(model, CtcModel) else None
    return extract(corpus, model.features, cache, workers, analyser)


def sample_files(corpus: Corpus) -> list[str]:
    """A few of the corpus's files, which each worker of a cluster checks that it can see."""
    some = corpus.utterances[:: len(corpus.utterances) // _SAMPLE_SIZE + 1]
    return [u.audio.location for u in some if u.audio] or [u.matrix.path for u in some if u.matrix]


def features_digest(item: FeatureItem) -> str:
    """Covers the frames themselves, since the names and dates of files can mislead."""
    lengths = item.seconds, item.recording_seconds
    return digest(item.utterance.id, item.utterance.speaker, lengths, item.config, item.load())
