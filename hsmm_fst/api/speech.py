"""Speaking."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, check_folder_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.formats.hts_labels import Label, read_labels
from hsmm_fst.formats.paths import output_path
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.generation import Delivery
from hsmm_fst.synthesis.htsvoice import write_htsvoice
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.output import Speech, Targets, write_speech
from hsmm_fst.synthesis.synthesiser import Synthesiser
from hsmm_fst.synthesis.voice_file import write_voice_file


class Voice:
    """A voice that speaks text or HTS labels. Threads may share it.

    Samples are int16, mono, at `rate` Hz. `speed` is a factor and `pitch` is in semitones; the same
    `seed` gives the same samples.
    """

    def __init__(self, model: VoiceModel) -> None:
        self.model, self._synthesiser = model, Synthesiser(model)

    @classmethod
    @public
    def load(cls, name: StrPath, *, extra_lexicon: Words | None = None) -> Self:
        """Open a voice file, an .htsvoice or the shipped voice "english", to speak at once.

        The words of `extra_lexicon` win over the voice's pronunciations. They are not saved.
        """
        voice = cls(read_voice(name))
        if extra_lexicon is not None:
            voice._synthesiser = Synthesiser(voice.model, lexicon_of(extra_lexicon, None))
        voice._synthesiser.warm_up()
        return voice

    @property
    def rate(self) -> int:
        return self.model.rate

    @public
    def save(self, path: StrPath) -> None:
        """Write our own compact file, which keeps the front end."""
        write_voice_file(path, self.model)

    @public
    def export(self, path: StrPath) -> None:
        """Write an .htsvoice, which hts_engine plays from labels."""
        write_htsvoice(path, self.model, self._synthesiser.label_format)

    @public
    def speak(self, text: str, *, speed: float = 1, pitch: float = 0, seed: int = 0) -> np.ndarray:
        """The samples of a text; none if it has no word that the voice can read."""
        return _joined(self.chunks(text, speed=speed, pitch=pitch, seed=seed))

    @public
    def chunks(
        self, text: str | Iterable[str], *, speed: float = 1, pitch: float = 0, seed: int = 0
    ) -> Iterator[np.ndarray]:
        """Yield the same samples as they are made. `text` may be lines, such as an open file."""
        return _chunks(self._synthesiser.say(text, Delivery(speed, pitch, seed)))

    @public
    def speak_labels(
        self,
        labels: StrPath | Sequence[str],
        *,
        speed: float = 1,
        pitch: float = 0,
        seed: int = 0,
        timed: bool = False,
    ) -> np.ndarray:
        """The samples of a sentence's full contexts, or of a label file, whose times may count."""
        if isinstance(labels, str | os.PathLike):
            read = read_labels(labels)
        else:
            read = [label if isinstance(label, Label) else Label(label) for label in labels]
        delivery = Delivery(speed, pitch, seed, timed)
        return _joined(_chunks(self._synthesiser.say_labels(read, delivery)))


def _chunks(sentences: Iterable[Speech]) -> Iterator[np.ndarray]:
    return (chunk for speech in sentences for chunk in speech.chunks)


def _joined(chunks: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.int16), *chunks])


class Reader:
    """Speaks into files. A source is text, or the path of a label file."""

    def __init__(
        self,
        voice: StrPath,
        delivery: Delivery,
        encoding: str | None = None,
        extra_lexicon: Words | None = None,
    ) -> None:
        self.synthesiser = Synthesiser(read_voice(voice), lexicon_of(extra_lexicon, encoding))
        self._delivery, self._encoding = delivery, encoding

    def sentences(self, source: str | Path) -> Iterator[Speech]:
        if isinstance(source, Path):
            return self.synthesiser.say_labels(read_labels(source, self._encoding), self._delivery)
        self.synthesiser.require_words(source)
        return self.synthesiser.say(source, self._delivery)

    def speak(self, source: str | Path, targets: Targets) -> None:
        write_speech(self.sentences(source), self.synthesiser.model.rate, targets)

    def plot(self, source: str | Path, out: Path) -> None:
        """Draw the spectrogram, F0, words and phones."""
        from hsmm_fst.evaluation.voice_description import speech_figure
        from hsmm_fst.formats.pictures import write_picture

        write_picture(out, speech_figure(self.sentences(source), self.synthesiser.model.rate))

    def speak_all(
        self, sources: Mapping[str, str | Path], folders: Targets, jobs: int | None = None
    ) -> None:
        """Write files named by id into the folders, and list the sources that fail."""
        assert folders.audio is not None
        places = {".wav": folders.audio, ".TextGrid": folders.textgrid, ".lab": folders.labels}
        note_inputs(source for source in sources.values() if isinstance(source, Path))
        check_folder_target(folders.audio, ["skipped.txt"])
        for suffix, place in places.items():
            if place:
                check_folder_target(place, (output_path("", key, suffix) for key in sources))
        if any(isinstance(source, str) for source in sources.values()):
            self.synthesiser.load_front_end()  # once, and its faults are not those of a line

        def speak(key: str) -> tuple[str, str] | None:
            paths = (place and output_path(place, key, suffix) for suffix, place in places.items())
            try:
                self.speak(sources[key], Targets(*paths))
            except InputError as error:
                return key, str(error)
            return None

        with local_workers(jobs) as workers:
            skipped = list(filter(None, workers.map(speak, list(sources), "Speaking")))
        report_skipped(len(sources) - len(skipped), skipped, folders.audio / "skipped.txt")
