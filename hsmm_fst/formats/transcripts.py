"""Kaldi `text` files: an utterance id on each line, then its words."""

from collections.abc import Iterable, Mapping, Sequence

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.text import read_lines


def read_transcripts(path: StrPath, encoding: str | None = None) -> dict[str, tuple[str, ...]]:
    """The words of each utterance, in the file's order. An id alone has no words."""
    return parse_transcripts(read_lines(path, encoding), path)


def parse_transcripts(
    lines: Iterable[tuple[int, str]], path: StrPath
) -> dict[str, tuple[str, ...]]:
    transcripts: dict[str, tuple[str, ...]] = {}
    for number, line in lines:
        key, *words = line.split()
        if key in transcripts:
            raise InputError(
                f"the id {key!r} is repeated; start each line with an id of its own", path, number
            )
        transcripts[key] = tuple(words)
    return transcripts


def write_transcripts(path: StrPath, transcripts: Mapping[str, Sequence[str]]) -> None:
    """Write the utterances sorted by id, as Kaldi's tools expect."""
    lines = (" ".join((key, *transcripts[key])) + "\n" for key in sorted(transcripts))
    write_text(path, "".join(lines))
