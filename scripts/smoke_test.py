"""Usage: smoke_test.py

A short run of the main jobs through the `hsmm-fst` on PATH. It speaks sentences, saves one in each
audio coding and aligns them all, then trains on the rest and recognises it. It needs nothing that
the package does not install, so it can try a plain installation on any Python.
"""

import random
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

PHONES = {
    "two": "T UW",
    "three": "TH R IY",
    "five": "F AY V",
    "six": "S IH K S",
    "seven": "S EH V AH N",
    "nine": "N AY N",
}
BY_LIBSNDFILE = {  # a file's name, its format and its subtype
    "8-bit.wav": ("WAV", "PCM_U8"),
    "24-bit.wav": ("WAVEX", "PCM_24"),
    "float.wav": ("WAV", "FLOAT"),
    "mu-law.wav": ("WAV", "ULAW"),
    "gsm.wav": ("WAV", "GSM610"),
    "flac.flac": ("FLAC", "PCM_16"),
    "sphere.sph": ("NIST", "PCM_16"),
    "aiff.aiff": ("AIFF", "PCM_16"),
    "vorbis.ogg": ("OGG", "VORBIS"),
    "opus.opus": ("OGG", "OPUS"),
}
BY_FFMPEG = {  # a file's name, its codec and, in a film, the seconds before the sound starts
    "mp3.mp3": ("libmp3lame", 0),
    "aac.m4a": ("aac", 0),
    "alac.m4a": ("alac", 0),
    "browser.webm": ("libopus", 0),
    "wavpack.wv": ("wavpack", 0),
    "film.mp4": ("aac", 2),
    "matroska.mkv": ("ac3", 2),
    "broadcast.ts": ("mp2", 2),
}
RATE = 48000
TOLERANCE = 0.05  # seconds between a word's start in a coding and in the plain WAV file


def run(folder: Path, command: str, stdin: bytes = b"") -> None:
    print("hsmm-fst", command, flush=True)
    done = subprocess.run(["hsmm-fst", "-q", *command.split()], cwd=folder, input=stdin)
    check(not done.returncode, f"that command ended with status {done.returncode}")


def check(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"error: {otherwise}")


def encode(path: Path, samples: np.ndarray, codec: str, late: int) -> None:
    """Write float32 samples at RATE; if they are `late`, in a film whose pictures start at 0."""
    with av.open(str(path), "w") as file:
        sound = file.add_stream(codec, RATE, layout="mono")
        if late:
            pictures = file.add_stream("mpeg4", 5, width=16, height=16)
            for number in range(5 * (late + len(samples) // RATE)):
                picture = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8), "rgb24")
                picture.pts = number
                file.mux(pictures.encode(picture))
            file.mux(pictures.encode())
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), late * RATE
        file.mux([*sound.encode(frame), *sound.encode()])


def word_starts(ctm: Path) -> dict[str, list[tuple[str, float]]]:
    found: dict[str, list[tuple[str, float]]] = {}
    for line in ctm.read_text().splitlines():
        recording, _, start, _, word, *_ = line.split()
        found.setdefault(recording, []).append((word, float(start)))
    return found


def align_each_coding(folder: Path, recording: Path, text: str) -> None:
    (codings := folder / "codings").mkdir()
    samples, rate = soundfile.read(recording, dtype="float32")
    narrow, wide = (soxr.resample(samples, rate, new) for new in (16000, RATE))
    soundfile.write(codings / "plain.wav", narrow, 16000)
    for name, (kind, subtype) in BY_LIBSNDFILE.items():
        soundfile.write(codings / name, narrow, 16000, subtype, format=kind)
    for name, (codec, late) in BY_FFMPEG.items():
        encode(codings / name, wide, codec, late)
    delays = {
        Path(name).stem: BY_FFMPEG.get(name, ("", 0))[1] for name in BY_LIBSNDFILE | BY_FFMPEG
    }
    for name in "plain", *delays:
        (codings / f"{name}.txt").write_text(text)

    run(folder, "align english codings --out aligned")
    piped = (codings / "aac.m4a").read_bytes()
    run(folder, "align english /dev/stdin --transcript codings/aac.txt --out piped", piped)
    found = word_starts(folder / "aligned/words.ctm") | word_starts(folder / "piped/words.ctm")
    for name, delay in (delays | {"stdin": 0}).items():
        check([word for word, _ in found.get(name, ())] == text.split(), f"{name} lacks words")
        pairs = zip(found[name], found["plain"], strict=True)
        error = np.median([abs(start - delay - plain) for (_, start), (_, plain) in pairs])
        check(error <= TOLERANCE, f"the words of {name} are {error:.2f} s off")


def recognise(folder: Path, recording: Path, text: str) -> None:
    (folder / "lexicon").write_text("".join(f"{word} {p}\n" for word, p in PHONES.items()))
    run(folder, "train spoken --lexicon lexicon --out speech.mdl")
    run(folder, "lm text --order 1 --out lm.arpa")
    run(folder, "graph speech.mdl --lm lm.arpa --out graph")
    run(folder, f"decode speech.mdl graph {recording.name} --out decoded")
    heard = (folder / "decoded/text").read_text().split()[1:]
    check(heard == text.split(), f"{text!r} was recognised as {' '.join(heard)!r}")


def main(folder: Path) -> None:
    rng = random.Random(0)
    texts = {f"s{n}": " ".join(rng.sample([*PHONES], len(PHONES))) for n in range(21)}
    (folder / "text").write_text("".join(f"{key} {text}\n" for key, text in texts.items()))
    run(folder, "speak english --text text --out spoken")
    unseen, text = (folder / "spoken/s0.wav").rename(folder / "unseen.wav"), texts.pop("s0")
    for key, words in texts.items():
        (folder / f"spoken/{key}.txt").write_text(words)
    align_each_coding(folder, unseen, text)
    recognise(folder, unseen, text)
    print(f"The main jobs work on Python {sys.version.split()[0]} with PyAV {av.__version__}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
