"""Measure the figures of docs/aligning.md for a model and a corpus, with `hsmm-fst align`."""

import argparse
import json
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import soundfile

from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.audio import read_audio

RATE = 16_000
GAP_SECONDS, GAP_DEVIATION = 60, 10.0  # white noise, on the scale ±32768

Alignments = dict[str, dict[str, Any]]


def align(model: str, data: Path, out: Path) -> Alignments:
    """Run the command on one core, and print what it took."""
    command = ["-m", "hsmm_fst", "-q", "align", model, data, "--out", out, "--jobs", "1"]
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, *map(str, command)]).pid, 0)
    if status:
        sys.exit(f"{data} could not be aligned")
    found = json.loads((out / "alignments.json").read_text(encoding="utf-8"))
    minutes = sum(each["end"] - each["start"] for each in found.values()) / 60
    print(
        f"{out.name}: {len(found)} aligned, {minutes:.1f} min of audio, "
        f"{usage.ru_utime + usage.ru_stime:.1f} CPU s, {usage.ru_maxrss / 1024:.0f} MB, "
        f"{sum(bool(each['flags']) for each in found.values())} flagged"
    )
    return found


def report(what: str, differences: Sequence[float], limits: Sequence[int]) -> None:
    sizes = np.abs(np.round(1000 * np.array(differences), 3))
    shares = ", ".join(f"{np.mean(sizes <= limit):.1%} within {limit} ms" for limit in limits)
    print(f"  {len(sizes)} {what}: {shares}; mean {sizes.mean():.1f} ms, most {sizes.max():.0f} ms")


def compare_with_labels(found: Alignments, ctm: Path) -> None:
    labelled = defaultdict(list)
    for line in ctm.read_text(encoding="utf-8").splitlines():
        key, _, start, duration, _ = line.split()
        labelled[key].append(float(start) + float(duration))
    differences = []
    for key, alignment in found.items():
        ends = [phone["end"] for word in alignment["words"] for phone in word["phones"]]
        differences += [ours - theirs for ours, theirs in zip(ends, labelled[key], strict=True)]
    report("phone ends against the labels", differences, (20, 50))


@cache
def samples_of(utterance: Utterance) -> np.ndarray:
    assert utterance.audio
    return read_audio(utterance.audio, RATE, utterance.start, utterance.end)[0]


def save(path: Path, pieces: Iterable[np.ndarray], words: Sequence[str]) -> None:
    """Piece by piece, since a child's peak memory is never reported below its parent's."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", RATE, 1) as file:
        for samples in pieces:
            file.write(np.round(samples).clip(-32768, 32767).astype(np.int16))
    path.with_suffix(".lab").write_text(" ".join(words), encoding="utf-8")


def compare_joined(
    model: str, utterances: Sequence[Utterance], separate: Alignments, out: Path
) -> None:
    """One recording of all the utterances, with quiet noise in the middle."""
    pieces, expected, offset, gap = [], [], 0.0, 0.0
    for place, utterance in enumerate(utterances):
        if place == len(utterances) // 2:
            pieces.append(np.random.default_rng(0).normal(0, GAP_DEVIATION, GAP_SECONDS * RATE))
            gap, offset = offset, offset + GAP_SECONDS
        pieces.append(samples_of(utterance))
        shift = offset - utterance.start
        expected += [
            (w["start"] + shift, w["end"] + shift) for w in separate[utterance.id]["words"]
        ]
        offset += len(pieces[-1]) / RATE
    audio = out.with_suffix(".wav")
    save(audio, pieces, [word for u in utterances for word in u.words or ()])
    (joined,) = align(model, audio, out).values()
    times = np.array([(word["start"], word["end"]) for word in joined["words"]])
    report("word boundaries against the separate ones", (times - expected).ravel().tolist(), (30,))
    print(f"  words cover {np.diff(times.clip(gap, gap + GAP_SECONDS)).sum():.2f} s of the gap")


def compare_swapped(model: str, utterances: Sequence[Utterance], count: int, out: Path) -> None:
    """Utterances of nearly equal length trade transcripts, so that length gives nothing away."""
    ordered = sorted(utterances, key=lambda u: len(samples_of(u)))
    neighbours = zip(ordered[::2], ordered[1::2], strict=False)
    pairs = [(one, other) for one, other in neighbours if one.words != other.words]
    swapped: dict[str, tuple[str, ...] | None] = {}
    for chosen in np.random.default_rng(0).choice(len(pairs), count // 2, replace=False):
        one, other = pairs[chosen]
        swapped |= {one.id: other.words, other.id: one.words}
    data = out.with_suffix(".data")
    for u in utterances:
        save(data / u.speaker / f"{u.id}.wav", [samples_of(u)], swapped.get(u.id, u.words) or ())
    found = align(model, data, out)
    for name, wrong in (("swapped", True), ("others", False)):
        keys = [u.id for u in utterances if (u.id in swapped) == wrong]
        rows = [found[key] for key in keys if key in found]
        misfits = [row["misfit"] for row in rows]
        print(
            f"  {name}: {sum(bool(row['flags']) for row in rows)} of {len(keys)} flagged, "
            f"{len(keys) - len(rows)} skipped; misfit {min(misfits)} to {max(misfits)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("data", type=Path)
    parser.add_argument("--labels", type=Path, help="a CTM file of the phones, without pauses")
    parser.add_argument("--join", action="store_true", help="join the first speaker's utterances")
    parser.add_argument("--repeat", type=int, help="also join them so many times over")
    parser.add_argument("--swap", type=int, help="swap so many transcripts")
    arguments = parser.parse_args()
    model, utterances = arguments.model, read_corpus(arguments.data).transcribed().utterances
    with TemporaryDirectory() as name:
        work = Path(name)
        separate = align(model, arguments.data, work / "separate")
        own = [u for u in utterances if u.speaker == utterances[0].speaker and u.id in separate]
        if arguments.labels:
            compare_with_labels(separate, arguments.labels)
        if arguments.join:
            compare_joined(model, own, separate, work / "joined")
        if arguments.repeat:
            compare_joined(model, own * arguments.repeat, separate, work / "repeated")
        if arguments.swap:
            compare_swapped(model, utterances, arguments.swap, work / "swapped")


if __name__ == "__main__":
    main()
