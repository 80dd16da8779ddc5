"""What a run of the decoder found, and the folder that it writes."""

import logging
import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from hsmm_fst.base.errors import require, some
from hsmm_fst.base.output import earlier_results, remove_stale
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.formats.lattice_archive import LatticeWriter
from hsmm_fst.formats.lattice_sidecar import sidecar_path
from hsmm_fst.formats.symbols import write_symbols
from hsmm_fst.formats.transcripts import write_transcripts
from hsmm_fst.recognition.recogniser import Recogniser, Result

_NO_PATH = "no path through the graph lasts this long; check the grammar, duration limits and beams"

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    skipped: list[tuple[str, str]]  # (id, cause)
    text: dict[str, tuple[str, ...]] = field(default_factory=dict)
    retried: list[str] = field(default_factory=list)
    partial: list[str] = field(default_factory=list)

    def add(self, result: Result) -> None:
        if math.isinf(result.path.cost):
            self.skipped.append((result.id, _NO_PATH))
            return
        self.text[result.id] = result.words
        if not result.path.complete:
            self.partial.append(result.id)
        elif result.path.retries:
            self.retried.append(result.id)

    def warn(self) -> None:
        for keys, what in (
            (self.retried, "reached a final state only with a wider beam"),
            (self.partial, "reached no final state, and got the best partial path"),
        ):
            if keys:
                log.warning("%d of %d %s: %s", len(keys), len(self.text), what, some(keys))

    def warn_of_all(self) -> None:
        self.warn()
        warn_of_skipped(len(self.text), self.skipped)


def warn_of_skipped(done: int, skipped: list[tuple[str, str]]) -> None:
    """For runs that have no folder to list them in. Raises if nothing was done."""
    causes = some((f"{key}: {cause}" for key, cause in skipped), 3)
    require(done, f"no utterance succeeded; {causes or 'the data has none'}")
    if skipped:
        log.warning("%d skipped; %s", len(skipped), causes)


def result_files(recogniser: Recogniser) -> list[str]:
    """The names that `write_results` may write."""
    lattices = ["lat.ark", sidecar_path("lat.ark").name, "words.txt"]
    return ["text", "skipped.txt", *(lattices if recogniser.options.lattice_beam else ())]


def _remove_lattices(archive: Path) -> None:
    """Delete those of an earlier run, and their words unless other lattices or a graph use them."""
    out = archive.parent
    if earlier_results(out, archive.name):
        remove_stale(out, archive.name, sidecar_path(archive).name)
        if not [*out.glob("*.ark*"), *out.glob("*.gz"), *out.glob("*.fst")]:
            remove_stale(out, "words.txt")
    elif archive.exists():
        log.warning("%s is not from this run, and may not match the new text", archive)


def write_results(
    out: Path, recogniser: Recogniser, results: Iterable[Result], skipped: list[tuple[str, str]]
) -> None:
    """Write `text`, any lattices with `words.txt`, and the list of skipped utterances."""
    graph, archive, outcome, lattices = recogniser.graph, out / "lat.ark", Outcome([*skipped]), None
    with ExitStack() as stack:
        for result in results:
            outcome.add(result)
            if result.path.lattice is not None:
                timing = graph.frame_shift, graph.time_offset
                lattices = lattices or stack.enter_context(
                    LatticeWriter(archive, recogniser.weights, *timing)
                )
                lattices.write(result.id, result.path.lattice)
    if outcome.text:
        write_transcripts(out / "text", outcome.text)
        if lattices:
            write_symbols(out / "words.txt", graph.words)
        else:
            _remove_lattices(archive)
        remove_stale(out, "nbest.txt")
    outcome.warn()
    report_skipped(len(outcome.text), outcome.skipped, out / "skipped.txt")
