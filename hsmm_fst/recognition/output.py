"""What a run of the decoder found, and the folder that it writes."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from hsmm_fst.base.errors import some
from hsmm_fst.base.output import StrPath, earlier_results, remove_stale, retire_results
from hsmm_fst.corpus.skipped import report_skipped, warn_of_skipped
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.captions import SENTENCE_END, CaptionWord, captions
from hsmm_fst.formats.ctm import CtmEntry, write_ctm
from hsmm_fst.formats.cues import Cue
from hsmm_fst.formats.lattice_archive import LatticeWriter
from hsmm_fst.formats.lattice_sidecar import sidecar_path
from hsmm_fst.formats.paths import output_path
from hsmm_fst.formats.subtitles import write_subtitles
from hsmm_fst.formats.symbols import write_symbols
from hsmm_fst.formats.transcripts import write_transcripts
from hsmm_fst.recognition.recogniser import Recogniser, Result
from hsmm_fst.recognition.word_table import WordTable
from hsmm_fst.text.tokens import UNSPACED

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


def _remove_lattices(archive: Path) -> None:
    """Delete those of an earlier run, and their words unless other lattices or a graph use them."""
    out = archive.parent
    if earlier_results(out, archive.name):
        remove_stale(out, archive.name)
        if not archive.with_name(archive.name + ".gz").exists():  # a copy shares the durations
            remove_stale(out, sidecar_path(archive).name)
        if not [*out.glob("*.ark*"), *out.glob("*.gz"), *out.glob("*.fst")]:
            remove_stale(out, "words.txt")
    elif archive.exists():
        log.warning("%s is not from this run, and may not match the new text", archive)


class ResultFolder:
    """Gets `text`, `words.ctm`, any subtitles and lattices, and the list of skipped utterances.

    `utterances` place the words in their recordings. An id that they lack is a recording's.
    """

    def __init__(
        self,
        out: Path,
        recogniser: Recogniser,
        subtitles: Sequence[str] = (),
        utterances: Iterable[Utterance] = (),
    ) -> None:
        self._out, self._recogniser, self._subtitles = out, recogniser, subtitles
        self._utterances = {utterance.id: utterance for utterance in utterances}

    def names(self) -> list[StrPath]:
        """The files that may be written, as far as they are known before the search."""
        lattices = ["lat.ark", sidecar_path("lat.ark").name, "words.txt"]
        recordings = {utterance.recording for utterance in self._utterances.values()}
        subtitles = sorted(_subtitle_files(Path(), recordings, self._subtitles))
        lattices *= self._recogniser.options.lattice_beam is not None
        return ["text", "words.ctm", "skipped.txt", *lattices, *subtitles]

    def write(self, results: Iterable[Result], skipped: list[tuple[str, str]]) -> None:
        out, graph, outcome = self._out, self._recogniser.graph, Outcome([*skipped])
        table, lattices, timed = WordTable(graph), None, {}
        with ExitStack() as stack:
            for result in results:
                outcome.add(result)
                if result.id in outcome.text:
                    timed[result.id] = result.timed_words()
                if result.path.lattice is not None:
                    origin = self._recogniser.weights, graph.frame_shift, graph.time_offset
                    lattices = lattices or stack.enter_context(
                        LatticeWriter(out / "lat.ark", *origin)
                    )
                    lattices.write(result.id, table.named(result.path.lattice))
        if outcome.text:
            write_transcripts(out / "text", outcome.text)
            self._write_times(timed)
            if lattices:
                write_symbols(out / "words.txt", table.words)
            else:
                _remove_lattices(out / "lat.ark")
            remove_stale(out, "nbest.txt")
        outcome.warn()
        report_skipped(len(outcome.text), outcome.skipped, out / "skipped.txt")

    def _write_times(self, timed: Mapping[str, Sequence[Any]]) -> None:
        entries: list[CtmEntry] = []
        cues: dict[str, list[Cue]] = defaultdict(list)
        for key, words in timed.items():
            own = self._utterances.get(key) or Utterance(key, key, None, None, key)
            file, channel = own.file_and_channel
            entries += [
                CtmEntry(file, own.start + w.start, w.end - w.start, w, w.confidence, channel)
                for w in words
            ]
            if self._subtitles:
                cues[own.recording] += captions(_caption_words(words, own.start))
        write_ctm(self._out / "words.ctm", entries)
        earlier = earlier_results(self._out, "*.srt", "*.vtt")
        for recording, form in product(cues, self._subtitles):
            write_subtitles(output_path(self._out, recording, f".{form}"), cues[recording])
        recordings = {utterance.recording for utterance in self._utterances.values()} or {*timed}
        possible = _subtitle_files(self._out, recordings, ("srt", "vtt"))
        if len(recordings) == 1:  # one recording says nothing about the others
            earlier &= possible
        retire_results(earlier, possible, _subtitle_files(self._out, cues, self._subtitles))


def _subtitle_files(out: Path, recordings: Iterable[str], forms: Sequence[str]) -> set[Path]:
    return {output_path(out, name, f".{form}") for name, form in product(recordings, forms)}


def _caption_words(words: Sequence[Any], offset: float) -> Iterator[CaptionWord]:
    for before, word in zip([" ", *words], words, strict=False):
        unspaced = UNSPACED.match(before[-1]) and UNSPACED.match(word)
        ends = bool(SENTENCE_END.match(word[-1]))
        yield CaptionWord(offset + word.start, offset + word.end, word, "", not unspaced, ends)
