"""Copy the audio of data directories at another sample rate, and point wav.scp to the copies."""

import argparse
from pathlib import Path

import soundfile
import soxr


def resample(data: Path, rate: int) -> None:
    (data / "audio").mkdir(exist_ok=True)
    lines = []
    for line in (data / "wav.scp").read_text("utf-8").splitlines():
        key, source = line.split(maxsplit=1)
        (samples, old), copy = soundfile.read(source), data.absolute() / "audio" / f"{key}.wav"
        soundfile.write(copy, soxr.resample(samples, old, rate).clip(-1, 1), rate)
        lines.append(f"{key} {copy}\n")
    (data / "wav.scp").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rate", type=int)
    parser.add_argument("data", type=Path, nargs="+")
    options = parser.parse_args()
    for folder in options.data:
        resample(folder, options.rate)
