"""The records that describe a corpus, whatever its layout on disk."""

import os
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.archives import MatrixRef
from hsmm_fst.formats.audio import AudioSource
from hsmm_fst.formats.pipes import with_pipe


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None  # of text files that are not Unicode
    allow_commands: bool = False  # run wav.scp entries that end in `|`
    channel: int | None = None  # counted from 1; None mixes all
    tiers: tuple[str, ...] = ()  # those of a TextGrid or ELAN file that hold speech; () guesses
    track: int | str | None = None  # of a film: a number from 1, a language or a title
    transcript: StrPath | None = None  # of one recording, in place of the file beside it
    transcripts: StrPath | None = None  # a folder of them, or the one that `decode` wrote

    def source(self, location: str) -> AudioSource:
        """The recording at `location`, with the channel and the track that were asked for."""
        return AudioSource(with_pipe(location), self.channel, track=self.track)


@dataclass(frozen=True)
class Utterance:
    """A stretch of one recording. Ids, speakers and recording ids hold no spaces."""

    id: str
    speaker: str
    words: tuple[str, ...] | None  # None if there is no transcript
    audio: AudioSource | None
    recording: str
    start: float = 0.0  # seconds into the recording
    end: float | None = None  # None for the end of the recording
    matrix: MatrixRef | None = None  # its entry in feats.scp
    turns: tuple[tuple[int, str], ...] = ()  # (first word, speaker), if there are several speakers
    comments: tuple[tuple[int, str], ...] = ()  # (next word, comment); they are not spoken
    side: tuple[str, str] | None = None  # its file and channel in reco2file_and_channel
    unread: str = ""  # why a file that might have been its transcript gave no words

    @property
    def file_and_channel(self) -> tuple[str, str]:
        """How a CTM file names the recording."""
        return self.side or (self.recording, str((self.audio and self.audio.channel) or 1))


def symbol(name: str) -> str:
    """A name as one field of a table: valid Unicode in NFC, with `_` for spaces."""
    text = os.fsencode(name).decode(errors="backslashreplace")
    return re.sub(r"\s", "_", unicodedata.normalize("NFC", text))


class Problem(NamedTuple):
    """Why an utterance is left out. `kind` is a heading that like problems share."""

    kind: str
    id: str
    cause: str


REPEATED = "repeated ids"
NO_AUDIO = "text without audio"
NO_TEXT = "audio without text"
BAD_LINE = "bad lines"
BAD_TRANSCRIPT = "unreadable transcripts"
