"""A noisy copy of a corpus, labelled with the kind of noise and the signal-to-noise ratio."""

import io
import shutil
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import (
    atomic_file,
    check_folder_target,
    earlier_results,
    remove_output,
    write_text,
)
from hsmm_fst.base.ownership import claim
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.factors.noises import CLEAN, Noise, power
from hsmm_fst.factors.tables import TABLE, Span
from hsmm_fst.formats.audio import FULL_SCALE, read_audio
from hsmm_fst.formats.ctm import CtmEntry, write_ctm
from hsmm_fst.formats.paths import output_path

STEP = 3  # dB between labels
PHONE_RATIOS = "phone_snr.ctm"
_RECORD = "augmented.txt"  # marks a folder as ours to write again
_COPIED = "utt2*", "spk2*", TABLE
_WIDEST = 60.0  # dB either way; digital silence has no ratio


@dataclass(frozen=True)
class Condition:
    label: str = CLEAN
    noise: Noise | None = None
    ratio: float = 0.0  # dB


def _stepped(ratio: float) -> str:
    return str(STEP * int(np.floor(np.clip(ratio, -_WIDEST, _WIDEST) / STEP + 0.5)))


@dataclass(frozen=True)
class _Mixing:
    utterance: Utterance
    condition: Condition
    phones: Sequence[Span]
    file: Path
    seed: int

    def run(self) -> list[CtmEntry] | str:
        """Write the file. The result is the ratio in each phone and pause, or why it failed."""
        u, condition = self.utterance, self.condition
        try:
            if u.audio is None:
                raise InputError("has no audio; add it to wav.scp")
            speech, rate = read_audio(u.audio, None, u.start, u.end)
            require(speech.any(), "is silent, so it has no signal-to-noise ratio; remove it")
            noise = np.zeros(len(speech))
            if condition.noise:
                rng = np.random.default_rng([self.seed, zlib.crc32(u.id.encode())])
                noise = condition.noise(len(speech), rate, rng, u)
                noise *= np.sqrt(power(speech) / power(noise) / 10 ** (condition.ratio / 10))
        except InputError as error:
            return str(error)
        mixed = speech + noise
        mixed *= min(1.0, (FULL_SCALE - 1) / np.abs(mixed).max())  # rather than clip
        sound = io.BytesIO()  # libsndfile would hide the cause of a failed write
        soundfile.write(sound, np.rint(mixed).astype(np.int16), rate, format="WAV")
        with atomic_file(self.file) as temporary:
            temporary.write_bytes(sound.getbuffer())
        return self._ratios(speech, noise, rate) if self.phones else []

    def _ratios(self, speech: np.ndarray, noise: np.ndarray, rate: int) -> list[CtmEntry]:
        times = np.array([span[:2] for span in self.phones]).ravel() - self.utterance.start
        edges = np.unique([0, *np.rint(times * rate).clip(0, len(speech)), len(speech)]).astype(int)
        signal, added = (
            np.add.reduceat(np.square(x, dtype=float), edges[:-1]) for x in (speech, noise)
        )
        ratios = 10 * np.log10((signal + 1e-10) / (added + 1e-10))
        labels = map(_stepped, ratios) if self.condition.noise else [CLEAN] * len(ratios)
        rows = zip(edges[:-1] / rate, np.diff(edges) / rate, labels, strict=True)
        return [CtmEntry(self.utterance.id, *row) for row in rows]


def check_folder(out: Path) -> None:
    """Refuse to write into a folder that holds other work."""
    if out.is_file() or (any(out.glob("[!.]*")) and not (out / _RECORD).is_file()):
        raise InputError("holds other files, which might be lost; name a new folder", out)


def augment(
    corpus: Corpus,
    conditions: Sequence[Condition],
    phones: Mapping[str, Sequence[Span]],
    out: Path,
    seed: int,
    workers: Workers,
) -> None:
    """Deal the utterances out evenly among the conditions, and write a data directory."""
    audio = (out / "wav").resolve()
    places = {Path(u.audio.location).parent.resolve() for u in corpus.utterances if u.audio}
    if audio in places:
        raise InputError("holds the recordings of DATA; name another folder", out)
    dealt = np.random.default_rng(seed).permutation(len(corpus.utterances)) % len(conditions)
    jobs = [
        _Mixing(u, conditions[i], phones.get(u.id, ()), output_path(audio, u.id, ".wav"), seed)
        for u, i in zip(corpus.utterances, dealt, strict=True)
    ]
    names = "wav.scp", "text", "utt2spk", "utt2noise", "utt2snr", PHONE_RATIOS
    listings = [out / name for name in names]
    for path in *listings, out / "skipped.txt", *(job.file for job in jobs):
        claim(path, making_corpus=True)
    check_folder_target(audio, ())
    write_text(out / _RECORD, f"Written by hsmm-fst augment with the seed {seed}.\n")
    old_tables = earlier_results(out, *_COPIED) | {*filter(Path.exists, listings)}
    for path in old_tables:  # they must not describe new audio, but keep their permissions
        write_text(path, "")
    tables: dict[str, list[str]] = defaultdict(list)
    skipped, ratios, stale = corpus.problems, [], earlier_results(audio, "*.wav")
    for result, job in zip(workers.map(_Mixing.run, jobs, "mixing"), jobs, strict=True):
        u, condition = job.utterance, job.condition
        if isinstance(result, str):
            skipped.append((u.id, result))
            continue
        ratios += result
        stale.discard(job.file)
        for name, value in {
            "text": None if u.words is None else " ".join(u.words),
            "utt2spk": u.speaker,
            "utt2noise": condition.label,
            "utt2snr": _stepped(condition.ratio) if condition.noise else CLEAN,
            "wav.scp": job.file,
        }.items():
            tables[name] += [] if value is None else [f"{u.id} {value}\n"]
    for path in (path for pattern in _COPIED for path in corpus.path.glob(pattern)):
        if path.name not in (*tables, "spk2utt") and path.is_file():
            with atomic_file(out / path.name) as temporary:
                shutil.copyfile(path, temporary)
    if ratios:
        write_ctm(out / PHONE_RATIOS, ratios)
    for name, lines in tables.items():  # wav.scp comes last, and makes it a data directory
        if lines:
            write_text(out / name, "".join(lines))
    for path in *stale, *(table for table in old_tables if not table.stat().st_size):
        remove_output(path)
    report_skipped(len(tables["wav.scp"]), skipped, out / "skipped.txt")
