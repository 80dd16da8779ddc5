"""pocketsphinx with its own English models: sphinx.py align|decode DATA OUT

It imports nothing of ours, so its time and memory are its own.
"""

import re
import sys
import wave
from collections.abc import Iterator
from pathlib import Path

from pocketsphinx import Decoder

CENTRE = 0.0078  # seconds from a frame's start to midway between two windows' centres, as for ours


def table(path: Path) -> dict[str, str]:
    return dict(line.split(maxsplit=1) for line in path.read_text("utf-8").splitlines())


def recordings(data: Path) -> Iterator[tuple[str, bytes]]:
    for key, path in table(data / "wav.scp").items():
        with wave.open(path) as file:
            yield key, file.readframes(file.getnframes())


def search(decoder: Decoder, samples: bytes) -> None:
    decoder.start_utt()
    decoder.process_raw(samples, full_utt=True)
    decoder.end_utt()


def decode(data: Path, out: Path) -> None:
    decoder, lines = Decoder(loglevel="FATAL"), []
    for key, samples in recordings(data):
        search(decoder, samples)
        lines.append(f"{key} {heard.hypstr if (heard := decoder.hyp()) else ''}\n")
    (out / "text").write_text("".join(lines), "utf-8")


def align(data: Path, out: Path) -> None:
    """Its first pass finds the words, and its second their phones."""
    decoder, text = Decoder(lm=None, bestpath=False, loglevel="FATAL"), table(data / "text")
    ctms: dict[str, list[str]] = {"words": [], "phones": []}
    for key, samples in recordings(data):
        try:
            decoder.set_align_text(text[key])
            search(decoder, samples)
            decoder.set_alignment()
            search(decoder, samples)
        except RuntimeError:
            continue
        for word in decoder.get_alignment():
            if word.name[0] not in "<[":
                for tier, each in (("words", word), *(("phones", phone) for phone in word)):
                    name = re.sub(r"\(\d+\)$", "", each.name)
                    times = f"{each.start / 100 + CENTRE:.4f} {each.duration / 100}"
                    ctms[tier].append(f"{key} 1 {times} {name}\n")
    for tier, lines in ctms.items():
        (out / f"{tier}.ctm").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    job, data, out = sys.argv[1:]
    Path(out).mkdir(exist_ok=True)
    {"align": align, "decode": decode}[job](Path(data), Path(out))
