"""A corpus as Kaldi's scripts want it.

Utterances, speakers and phones get numbers for names, and every path is relative. So the orders
that Kaldi insists on hold, and nothing that a user named reaches its shell commands.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import write_text
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.audio import read_audio
from hsmm_fst.text.lexicon import Lexicon

UNKNOWN_WORD = "<SPOKEN_NOISE>"


def _write(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "".join(f"{line}\n" for line in sorted(set(lines))))


def numbered(corpus: Corpus) -> dict[str, Utterance]:
    """The utterances under the ids that Kaldi knows them by."""
    speakers = {s: i for i, s in enumerate(sorted({u.speaker for u in corpus.utterances}))}
    return {f"s{speakers[u.speaker]:06}-{i:08}": u for i, u in enumerate(corpus.utterances)}


def write_dictionary(folder: Path, lexicon: Lexicon) -> None:
    names = {phone: f"p{i:03}" for i, phone in enumerate(lexicon.phones)}
    entries = [
        " ".join([word, *(names[phone] for phone in variant.phones)])
        for word, variants in lexicon.pronunciations.items()
        for variant in variants
    ]
    _write(folder / "lexicon.txt", [*entries, f"{UNKNOWN_WORD} spn"])
    _write(folder / "nonsilence_phones.txt", names.values())
    _write(folder / "silence_phones.txt", ["sil", "spn"])
    _write(folder / "optional_silence.txt", ["sil"])
    _write(folder / "extra_questions.txt", ["sil spn"])


def write_data(root: Path, name: str, corpus: Corpus, lexicon: Lexicon, rate: int) -> None:
    """Write the data directory root/name, with 16-bit copies of the audio in its wav/."""
    folder, utterances = root / name, numbered(corpus)
    (folder / "wav").mkdir(parents=True, exist_ok=True)
    text, speakers = [], dict[str, list[str]]()
    for key, u in utterances.items():
        require(u.audio, f"{u.id} has no audio, from which Kaldi must compute its own features")
        samples = read_audio(u.audio or "", rate, u.start, u.end)[0]
        whole = np.rint(samples).clip(-32768, 32767).astype(np.int16)
        soundfile.write(folder / "wav" / f"{key}.wav", whole, rate)
        found = (lexicon.resolve(token) for token in u.words or ())
        words = (word for parts in found for word in ((UNKNOWN_WORD,) if parts is None else parts))
        text.append(" ".join([key, *words]))
        speakers.setdefault(key.partition("-")[0], []).append(key)
    _write(folder / "text", text)
    _write(folder / "wav.scp", (f"{key} {name}/wav/{key}.wav" for key in utterances))
    _write(folder / "utt2spk", (f"{key} {s}" for s, keys in speakers.items() for key in keys))
    _write(folder / "spk2utt", (" ".join([s, *keys]) for s, keys in speakers.items()))
