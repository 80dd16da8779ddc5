"""The end of a run: how many utterances were done, which were skipped, and why."""

import logging
from collections.abc import Iterable

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.output import StrPath, remove_output, write_text

log = logging.getLogger(__name__)


def report_skipped(done: int, skipped: Iterable[tuple[str, str]], path: StrPath) -> None:
    """Log the counts and list each (id, cause) in `path`; raise if nothing was done.

    With nothing skipped, a list left by an earlier run is removed.
    """
    rows = sorted({(key, " ".join(cause.split())) for key, cause in skipped})
    if not rows:
        remove_output(path)
        if not done:
            raise InputError("there are no utterances; check the data with `hsmm-fst validate`")
        log.info("%s done, 0 skipped", _utterances(done))
        return
    write_text(path, "".join(f"{key}\t{cause}\n" for key, cause in rows))
    count = len({key for key, _ in rows})
    if not done:
        examples: dict[str, str] = {}  # one cause may follow from another, so each is shown
        for key, cause in rows:
            examples.setdefault(cause, f"{key}: {cause}")
        shown = some(examples.values(), 3)
        raise InputError(f"no utterance succeeded: {count} skipped, see {path}; {shown}")
    log.warning("%s done, %d skipped; the list is in %s", _utterances(done), count, path)


def warn_of_skipped(done: int, skipped: list[tuple[str, str]]) -> None:
    """For runs that have no folder to list them in. Raises if nothing was done."""
    causes = some((f"{key}: {cause}" for key, cause in skipped), 3)
    require(done, f"no utterance succeeded; {causes or 'the data has none'}")
    if skipped:
        log.warning("%d skipped; %s", len(skipped), causes)


def _utterances(count: int) -> str:
    return f"{count} utterance{'' if count == 1 else 's'}"
