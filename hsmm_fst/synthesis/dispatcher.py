"""An output module of Speech Dispatcher 0.11 or later, through which Linux screen readers speak.

The server starts the module once and writes commands to it, a line each. The module replies with
numbered lines, and sends its audio back in events of that kind, for the server to play.
"""

import html
import logging
import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import write_text
from hsmm_fst.formats.ssml import is_ssml
from hsmm_fst.synthesis.generation import Delivery
from hsmm_fst.synthesis.output import Speech
from hsmm_fst.synthesis.synthesiser import Synthesiser

_FASTEST, _HIGHEST = 4.0, 12.0  # the speed and the semitones at a rate and a pitch of 100
_MESSAGES = ("SPEAK", "CHAR", "KEY", "SOUND_ICON")
_SETTINGS = ("SET", "AUDIO", "LOGLEVEL")

log = logging.getLogger(__name__)


class OutputModule:
    """Serves some voices, by name. The first is the default."""

    def __init__(
        self, voices: Mapping[str, Synthesiser], commands: BinaryIO, out: BinaryIO
    ) -> None:
        self._voices, self._commands, self._out = voices, commands, out
        self._inbox: SimpleQueue[str | None] = SimpleQueue()
        self._settings: dict[str, str] = {}
        self._events: Iterator[bytes] | None = None  # of the message that is being spoken

    def run(self) -> None:
        """Until the server quits. A command, such as STOP, goes before the next piece of audio."""
        Thread(target=self._listen, daemon=True).start()
        while True:
            if self._events and self._inbox.empty():
                if (event := next(self._events, None)) is None:
                    self._events, event = None, b"702 END"
                self._send(event)
            elif (command := self._inbox.get()) in (None, "QUIT"):
                return self._send(b"210 OK QUIT") if command else None
            elif reply := self._obey(command or ""):
                self._send(reply.encode())

    def _listen(self) -> None:
        for line in self._commands:
            self._inbox.put(line.decode(errors="replace").removesuffix("\n"))
        self._inbox.put(None)

    def _send(self, lines: bytes) -> None:
        self._out.write(lines + b"\n")
        self._out.flush()

    def _block(self, invitation: bytes) -> list[str]:
        """The lines up to one with only a dot. A leading dot of any other is doubled."""
        self._send(invitation)
        lines = []
        while (line := self._inbox.get()) != ".":
            if line is None:
                self._inbox.put(None)
                break
            lines.append(line.removeprefix("."))
        return lines

    def _obey(self, command: str) -> str:
        if command == "INIT":
            return "299-hsmm-fst is ready\n299 OK LOADED SUCCESSFULLY"
        if command in _MESSAGES:
            self._events = self._message(command, "\n".join(self._block(b"202 OK SEND TEXT")))
            return "200 OK SPEAKING\n701 BEGIN"
        if command in _SETTINGS:
            given = dict(line.partition("=")[::2] for line in self._block(b"207 OK SEND SETTINGS"))
            if given.get("audio_output_method", "server") != "server":
                return "300-hsmm-fst needs the server to play its audio\n300 MODULE ERROR"
            self._settings |= given
            return "203 OK SETTINGS RECEIVED"
        if command in ("STOP", "PAUSE"):  # after a pause, the server sends the rest again
            speaking, self._events = self._events, None
            return "" if not speaking else "703 STOP" if command == "STOP" else "704 PAUSE"
        if command == "LIST VOICES":
            rows = (
                f"200-{name}\t{v.language or 'none'}\tnone\n" for name, v in self._voices.items()
            )
            return "".join(rows) + "200 OK VOICE LIST SENT"
        return "200 OK DEBUGGING" if command.startswith("DEBUG") else "300 ERR UNKNOWN COMMAND"

    def _level(self, name: str, default: int = 0) -> float:
        """A setting that runs from −100 to 100, as −1 to 1."""
        value = self._settings.get(name, "")
        return (
            min(max(int(value) if re.fullmatch(r"-?\d{1,9}", value) else default, -100), 100) / 100
        )

    def _voice(self) -> Synthesiser:
        """The one that was asked for by name, or else by language."""
        language = self._settings.get("language", "").lower().replace("_", "-").partition("-")[0]
        fitting = [v for v in self._voices.values() if v.language.partition("_")[0] == language]
        named = self._voices.get(self._settings.get("synthesis_voice", ""))
        return named or [*fitting, *self._voices.values()][0]

    def _message(self, kind: str, text: str) -> Iterator[bytes]:
        """The events of a message. Markup that cannot be read is dropped, and its text is said."""
        voice, volume = self._voice(), (self._level("volume", 100) + 1) / 2
        speed, pitch = _FASTEST ** self._level("rate"), _HIGHEST * self._level("pitch")
        delivery = Delivery(speed, pitch, at_once=True)
        plain = html.unescape(re.sub(r"<[^<>]*>", " ", text)) if is_ssml(text) else text
        if kind == "CHAR":
            text = _spelt([text])
        elif kind != "SPEAK":  # a key such as control_a, or the name of a sound
            text = _spelt(re.split(r"_(?=.)", text))
        elif self._settings.get("spelling_mode") == "on":
            text = _spelt(list("".join(plain.split())))
        for attempt in (text, plain):
            try:
                for speech in voice.say(attempt, delivery):
                    yield from _events(speech, voice.model.rate, volume)
                return
            except InputError as error:
                log.warning("%s", error)


def _spelt(names: list[str]) -> str:
    """SSML in which each single character is said by its name."""
    spelt = '<say-as interpret-as="characters">{}</say-as>'
    parts = ((spelt if len(name) == 1 else "{}").format(html.escape(name)) for name in names)
    return f"<speak>{' '.join(parts)}</speak>"


def _events(speech: Speech, rate: int, volume: float) -> Iterator[bytes]:
    """A sentence's audio, which is divided at its marks so that each is reported on time."""
    start, done = speech.labels[0].start or 0, 0
    marks = [(round((seconds - start) * rate), name) for name, seconds in speech.marks]
    for chunk in speech.chunks:
        while marks and marks[0][0] <= done + len(chunk):
            place, name = marks.pop(0)
            before, chunk = np.split(chunk, [max(place - done, 0)])
            done += len(before)
            yield from _audio(before * volume, rate)
            yield f"700-{' '.join(name.splitlines())}\n700 INDEX MARK".encode()
        done += len(chunk)
        yield from _audio(chunk * volume, rate)


def _audio(samples: np.ndarray, rate: int) -> Iterator[bytes]:
    """The samples make one line, so a line end or a } in them becomes } and itself xor 0x20."""
    if len(samples):
        data = samples.astype("<i2").tobytes().replace(b"}", b"}]").replace(b"\n", b"}*")
        facts = {"bits": 16, "num_channels": 1, "sample_rate": rate, "num_samples": len(samples)}
        header = "".join(f"705-{name}={value}\n" for name, value in facts.items())
        yield f"{header}705-big_endian=0\n705-AUDIO\0".encode() + data + b"\n705 AUDIO"


def install(line: Sequence[str]) -> Path:
    """Write a program that runs this command line, where the server looks for a user's modules."""
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    data.mkdir(parents=True, exist_ok=True)  # the server looks in data/../libexec
    program = data.parent / "libexec/speech-dispatcher-modules/sd_hsmm-fst"
    write_text(program, f"#!/bin/sh\nexec {shlex.join(line)}\n")
    program.chmod(0o755)
    return program
