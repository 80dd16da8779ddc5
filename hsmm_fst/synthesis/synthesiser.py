"""The whole chain: text, labels, tracks and samples, a sentence at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.formats.hts_labels import Label
from hsmm_fst.formats.ssml import is_ssml
from hsmm_fst.formats.textgrid import Interval
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.synthesis.htsvoice import ENGLISH_LABELS
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.output import Speech
from hsmm_fst.synthesis.script import Script, scripts
from hsmm_fst.synthesis.vocoder import silent_frames, vocode
from hsmm_fst.text.sentences import split_sentences

if TYPE_CHECKING:
    from hsmm_fst.text.front_end import FrontEnd
    from hsmm_fst.text.lexicon import Lexicon

_GAP = 0.35  # seconds between sentences, which recordings cut one by one do not teach


class Synthesiser:
    """A voice that is ready to speak. Threads may share it."""

    def __init__(self, model: VoiceModel, extra: "Lexicon | None" = None) -> None:
        """The words of `extra` win over the voice's own pronunciations."""
        self.model, self._generator = model, Generator(model)
        self._front_end: FrontEnd | None = None
        if extra is not None:
            front_end = self.load_front_end()
            own = set(front_end.pronouncer.lexicon.phones)
            if unknown := set(extra.phones) - own - {phone.rstrip("012") for phone in own}:
                raise InputError(
                    f"the extra lexicon has phones that the voice lacks: {some(sorted(unknown))}; "
                    f"choose from {some(sorted(own), 100)}"
                )
            pronouncer = replace(front_end.pronouncer, extra=extra)
            self._front_end = replace(front_end, pronouncer=pronouncer)

    @property
    def reads_text(self) -> bool:
        return bool(self.model.front_end) or self.model.facts.get("label_format") == ENGLISH_LABELS

    @property
    def language(self) -> str:
        return self.load_front_end().pronouncer.language or ""

    @property
    def _usual_f0(self) -> float:
        stream = self.model.log_f0
        voiced = slice(None) if stream.voiced is None else stream.voiced >= stream.voiced.mean()
        return float(np.exp(np.median(stream.means[voiced, 0]).clip(3, 7)))

    @property
    def label_format(self) -> str:
        """For an .htsvoice, whose players choose a front end by it. English means Festival's."""
        if not self.model.front_end:
            return str(self.model.facts.get("label_format", "UNKNOWN"))
        own = self.load_front_end()
        return ENGLISH_LABELS if own.phonology.arpabet and not own.prosody else "HSMM_FST"

    def load_front_end(self) -> "FrontEnd":
        require(
            self.reads_text,
            "this voice has no front end for text; give it labels from its own, with --labels",
        )
        if self._front_end is None:
            from hsmm_fst.text.front_end import FrontEnd

            stored = self.model.front_end, self.model.front_end_arrays
            self._front_end = FrontEnd.from_stored(*stored) if stored[0] else FrontEnd.english()
        return self._front_end

    def warm_up(self) -> None:
        """Load the kernels and pronunciations, so that the first sentence need not wait."""
        next(next(self.say_labels([Label("x")], Delivery())).chunks)
        if self.reads_text:
            self.load_front_end().preload()

    def require_words(self, text: str) -> None:
        """Refuse a text in which the voice can say nothing."""
        if is_ssml(text):  # which may hold only a break
            return
        pronouncer = self.load_front_end().pronouncer
        lost: dict[str, None] = {}
        for sentence in split_sentences(text):
            for word in pronouncer.say(sentence):
                if word.phones:
                    return
                lost[word.word[:40]] = None
        cause = f"this voice cannot read {some(lost)}" if lost else "the text has no words"
        raise InputError(f"there is nothing to say: {cause}")

    def say(self, text: str | Iterable[str], delivery: Delivery) -> Iterator[Speech]:
        """Plain text or SSML, as one string or as its lines."""
        return self._speak(scripts(self.load_front_end(), text, self._usual_f0), delivery)

    def say_labels(self, labels: Sequence[Label], delivery: Delivery) -> Iterator[Speech]:
        return self._speak([Script(labels)] if labels else [], delivery)

    def label(self, text: str) -> tuple[list[str], np.ndarray | None]:
        """The contexts of all the text's sentences in a row, and any hypotheses."""
        sentences = list(self.load_front_end().sentences(text))
        hidden = [each.hypotheses for each in sentences if each.hypotheses is not None]
        return [x for each in sentences for x in each.labels], np.vstack(hidden) if hidden else None

    def say_in_time(self, text: str, ends: Sequence[float], delivery: Delivery) -> Iterator[Speech]:
        contexts, hypotheses = self.label(text)
        require(
            0 < len(ends) == len(contexts) and np.isfinite(ends).all(),
            f"`ends` needs a time for each of the text's {len(contexts)} phones and pauses",
        )
        return self._speak(
            [Script([*map(Label, contexts, [0.0, *ends], ends)], (), hypotheses)], delivery
        )

    def _speak(self, sentences: Iterable[Script], delivery: Delivery) -> Iterator[Speech]:
        model, random, elapsed = self.model, np.random.default_rng(delivery.seed), 0
        for labels, words, hypotheses, shaping, marks in sentences:
            lead = _GAP if elapsed else 0
            tracks = self._generator.tracks(labels, delivery, lead, hypotheses, shaping)
            if delivery.at_once and not elapsed and not (shaping and 0 in shaping.pauses):
                tracks = tracks.after(silent_frames(model, tracks))
            frames = np.cumsum([0, *tracks.durations.sum(axis=1)])
            samples = elapsed + np.rint(frames * model.frame_shift)
            times, elapsed = (samples / model.rate).tolist(), samples[-1]
            yield Speech(
                [Label(label.context, *times[n : n + 2]) for n, label in enumerate(labels)],
                [Interval(times[start], times[end], text) for text, start, end in words],
                tracks,
                vocode(model, tracks, random.spawn(1)[0]),
                [(name, times[label]) for name, label in marks],
            )
