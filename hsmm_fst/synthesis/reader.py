"""Speaking texts and label files into audio files."""

import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import check_folder_target, earlier_results, retire_results
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.formats.hts_labels import read_labels
from hsmm_fst.formats.paths import output_path
from hsmm_fst.formats.text import arriving_lines, composed
from hsmm_fst.synthesis.generation import Delivery
from hsmm_fst.synthesis.output import Speech, Targets, require_pipe, stream_samples, write_speech
from hsmm_fst.synthesis.synthesiser import Synthesiser


@dataclass(frozen=True)
class Reader:
    """A source is text, or the path of a label file."""

    synthesiser: Synthesiser
    delivery: Delivery
    encoding: str | None = None  # of label files and lines

    def sentences(self, source: str | Path) -> Iterator[Speech]:
        if isinstance(source, Path):
            return self.synthesiser.say_labels(read_labels(source, self.encoding), self.delivery)
        self.synthesiser.require_words(source)
        return self.synthesiser.say(source, self.delivery)

    def speak(self, source: str | Path, targets: Targets) -> None:
        write_speech(self.sentences(source), self.synthesiser.model.rate, targets)

    def speak_lines(self, folders: Targets) -> None:
        """Speak each line as it arrives: as raw samples, or into numbered files whose paths are
        printed. A line that cannot be said gets a warning and no samples, and the next is read.
        """
        if folders.audio is None:
            require_pipe(sys.stdout.buffer)
        places = {".wav": folders.audio, ".TextGrid": folders.textgrid, ".lab": folders.labels}
        for suffix, place in places.items():
            if place:
                check_folder_target(place, [f"{1:06d}{suffix}"])
        self.synthesiser.load_front_end()
        self.synthesiser.warm_up()
        pipe = open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115
        for number, line in enumerate(arriving_lines(pipe, self.encoding), 1):
            sentences = self._unless_faulty(line, number)
            if folders.audio is None:
                stream_samples((c for each in sentences for c in each.chunks), sys.stdout.buffer)
                continue
            paths = [place and place / f"{number:06d}{suffix}" for suffix, place in places.items()]
            write_speech(sentences, self.synthesiser.model.rate, Targets(*paths))
            print(paths[0], flush=True)

    def _unless_faulty(self, line: str, number: int) -> Iterator[Speech]:
        try:
            yield from self.synthesiser.say(composed(line, "standard input"), self.delivery)
        except InputError as error:
            logging.getLogger(__name__).warning("line %d was not spoken: %s", number, error)

    def speak_all(
        self, sources: Mapping[str, str | Path], folders: Targets, jobs: int | None = None
    ) -> None:
        """Write files named by id into the folders, and list the sources that fail."""
        assert folders.audio is not None
        places = {".wav": folders.audio, ".TextGrid": folders.textgrid, ".lab": folders.labels}
        note_inputs(source for source in sources.values() if isinstance(source, Path))
        check_folder_target(folders.audio, ["skipped.txt"])
        used, earlier = {suffix: place for suffix, place in places.items() if place}, set[Path]()
        for suffix, place in used.items():
            check_folder_target(place, (output_path("", key, suffix) for key in sources))
            earlier |= earlier_results(place, f"*{suffix}")
        if any(isinstance(source, str) for source in sources.values()):
            self.synthesiser.load_front_end()  # once, and its faults are not those of a line

        def speak(key: str) -> tuple[str, str] | None:
            paths = (place and output_path(place, key, suffix) for suffix, place in places.items())
            try:
                self.speak(sources[key], Targets(*paths))
            except InputError as error:
                return key, str(error)
            return None

        def files(keys: Iterable[str]) -> list[Path]:
            return [output_path(used[suffix], key, suffix) for key in keys for suffix in used]

        with local_workers(jobs) as workers:
            skipped = list(filter(None, workers.map(speak, list(sources), "Speaking")))
        if spoken := sources.keys() - dict(skipped):
            retire_results(earlier, files(sources), files(spoken))
        report_skipped(len(sources) - len(skipped), skipped, folders.audio / "skipped.txt")
