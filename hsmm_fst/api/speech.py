"""Speaking."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.hts_labels import Label, read_labels
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.generation import Delivery, Generate
from hsmm_fst.synthesis.htsvoice import write_htsvoice
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.output import Speech
from hsmm_fst.synthesis.reader import Reader
from hsmm_fst.synthesis.synthesiser import Synthesiser
from hsmm_fst.synthesis.voice_file import write_voice_file


class Voice:
    """A voice that speaks text or HTS labels. Threads may share it.

    `Voice.load`, `train_voice` and `adapt_voice` make one. Samples are int16, mono, at `rate` Hz.

    Examples
    --------
    >>> voice = hsmm_fst.Voice.load("english")
    >>> voice.rate
    16000
    """

    def __init__(self, model: VoiceModel) -> None:
        self.model, self._synthesiser = model, Synthesiser(model)

    @classmethod
    @public
    def load(cls, name: StrPath, *, extra_lexicon: Words | None = None) -> Self:
        """Open a voice, and make it ready to speak at once.

        Parameters
        ----------
        name
            A voice file, an .htsvoice, or "english" for the shipped voice.
        extra_lexicon
            A lexicon whose words win over the voice's pronunciations. They are not saved.

        Returns
        -------
        Voice

        Examples
        --------
        >>> voice = hsmm_fst.Voice.load("english", extra_lexicon={"Nguyen": "W IH1 N"})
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
        """Write our own compact file, which keeps the front end.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> hsmm_fst.Voice.load("english").save("copy.voice")
        """
        write_voice_file(path, self.model)

    @public
    def export(self, path: StrPath) -> None:
        """Write an .htsvoice, which hts_engine plays from labels.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> hsmm_fst.Voice.load("english").export("english.htsvoice")
        """
        write_htsvoice(path, self.model, self._synthesiser.label_format)

    @public
    def speak(self, text: str, *, speed: float = 1, pitch: float = 0, seed: int = 0) -> np.ndarray:
        """Speak a text.

        Parameters
        ----------
        text
            Plain text of any length, or SSML if it opens with `<speak>`.
        speed
            From 0.2 to 5 times as fast.
        pitch
            Semitones up, or down if negative; at most 24.
        seed
            Of the noise in the excitation. The same seed gives the same samples.

        Returns
        -------
        numpy.ndarray
            The samples; none if the text has no word that the voice can read.

        Examples
        --------
        >>> voice = hsmm_fst.Voice.load("english")
        >>> voice.speak("Hello there.", speed=1.5).dtype
        dtype('int16')
        """
        return _joined(self.chunks(text, speed=speed, pitch=pitch, seed=seed))

    @public
    def chunks(
        self, text: str | Iterable[str], *, speed: float = 1, pitch: float = 0, seed: int = 0
    ) -> Iterator[np.ndarray]:
        """Yield the samples of `speak` as they are made.

        Parameters
        ----------
        text
            A text, or its lines, such as an open file. They are read no further than is needed.
        speed, pitch, seed
            As in `speak`.

        Returns
        -------
        iterator of numpy.ndarray
            About a third of a second each.

        Examples
        --------
        >>> voice = hsmm_fst.Voice.load("english")
        >>> len(next(voice.chunks(["Once upon", "a time."]))) < voice.rate
        True
        """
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
        """Speak one sentence from its HTS labels.

        Parameters
        ----------
        labels
            A label file, or a list of full contexts.
        speed, pitch, seed
            As in `speak`.
        timed
            Keep the times in the file.

        Returns
        -------
        numpy.ndarray
            The samples.

        Examples
        --------
        >>> voice = hsmm_fst.Voice.load("english")
        >>> samples = voice.speak_labels(["x^x-pau+ow=pau", "x^pau-ow+pau=x", "pau^ow-pau+x=x"])
        """
        if isinstance(labels, str | os.PathLike):
            read = read_labels(labels)
        else:
            read = [label if isinstance(label, Label) else Label(label) for label in labels]
        delivery = Delivery(speed, pitch, seed, timed)
        return _joined(_chunks(self._synthesiser.say_labels(read, delivery)))

    @public
    def align(
        self, data: StrPath | Mapping[str, Any], *, jobs: int | None = None
    ) -> dict[str, dict[str, np.ndarray]]:
        """Align recordings with the labels that this voice gives their transcripts.

        Parameters
        ----------
        data
            Transcribed recordings of the voice's own speaker, a sentence or two in each.
        jobs
            How many cores to use; by default, all.

        Returns
        -------
        dict
            For each utterance, "ends" has the second at which each phone and pause ends. With a
            row for each frame, "spectrum" has the recording's mel-cepstra, their Δ and their ΔΔ,
            and "leaves" has the leaf of the spectrum's trees that the frame most likely belongs to.

        Examples
        --------
        >>> voice = hsmm_fst.Voice.load("english")
        >>> said = hsmm_fst.Utterance(voice.speak("No."), voice.rate, "No.")
        >>> len(voice.align({"one": said})["one"]["ends"])  # a pause, two phones and a pause
        4
        """
        from hsmm_fst.corpus.memory import open_corpus
        from hsmm_fst.voices.alignment import align_labels

        with open_corpus(data, ReadOptions()) as corpus, local_workers(jobs) as workers:
            return align_labels(self._synthesiser, corpus, workers)

    @public
    def resynthesise(
        self, text: str, *, ends: Sequence[float] | None = None, generate: Generate | None = None
    ) -> np.ndarray:
        """Speak a text with given times, or with another way of generating the spectrum.

        Parameters
        ----------
        text
            Plain text.
        ends
            The second at which each phone and pause is to end, as `align` gives them.
        generate
            A function of each frame's leaf and of the leaves' means (leaves, statics + Δ + ΔΔ),
            which returns the mel-cepstra (frames, statics). Global variance is applied to them.

        Returns
        -------
        numpy.ndarray
            The samples.

        Examples
        --------
        >>> voice = hsmm_fst.Voice.load("english")
        >>> len(voice.resynthesise("No.", ends=[0.1, 0.2, 0.9, 1.0])) / voice.rate
        1.0
        """
        delivery = Delivery(timed=ends is not None, generate=generate)
        if ends is None:
            return _joined(_chunks(self._synthesiser.say(text, delivery)))
        return _joined(_chunks(self._synthesiser.say_in_time(text, [*ends], delivery)))


def _chunks(sentences: Iterable[Speech]) -> Iterator[np.ndarray]:
    return (chunk for speech in sentences for chunk in speech.chunks)


def _joined(chunks: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.int16), *chunks])


def open_reader(
    voice: StrPath,
    delivery: Delivery,
    encoding: str | None = None,
    extra_lexicon: Words | None = None,
) -> Reader:
    synthesiser = Synthesiser(read_voice(voice), lexicon_of(extra_lexicon, encoding))
    return Reader(synthesiser, delivery, encoding)


def plot_speech(reader: Reader, source: str | Path, out: Path) -> None:
    """Draw the spectrogram, F0, words and phones."""
    from hsmm_fst.evaluation.voice_description import speech_figure
    from hsmm_fst.formats.pictures import write_picture

    write_picture(out, speech_figure(reader.sentences(source), reader.synthesiser.model.rate))
