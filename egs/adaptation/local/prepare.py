"""Each target speaker's data directories. The arguments are SLT DEV_CLEAN PROMPTS OUT.

A speaker gets <name>-5, -50 and -all to adapt to, and -test. Settings were chosen on -dev.
"""

import gzip
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

Sentence = tuple[str, Path, str]  # id, recording, text

_MAN = "1272"  # of dev-clean
_WORDS = range(6, 40)  # in a telephone prompt that counts as a sentence


def write(out: Path, name: str, **parts: Sequence[Sentence]) -> None:
    for part, chosen in (parts | {str(n): parts["all"][:n] for n in (5, 50)}).items():
        if not chosen:
            sys.exit(f"error: found no sentences for {name}-{part}; check the corpus's folder")
        (folder := out / f"{name}-{part}").mkdir(parents=True, exist_ok=True)
        for file, column in (("wav.scp", 1), ("text", 2)):
            (folder / file).write_text("".join(f"{s[0]} {s[column]}\n" for s in chosen), "utf-8")


def arctic(corpus: Path) -> list[Sentence]:
    text = "".join(file.read_text("utf-8") for file in corpus.rglob("txt.done.data"))
    audio = {f.stem: f for f in corpus.rglob("*") if f.suffix in (".wav", ".flac")}
    return [(k, audio[k], said) for k, said in sorted(re.findall(r'\( (\S+) "(.*)" \)', text))]


def librispeech(speaker: Path) -> list[Sentence]:
    return [
        (key, file.with_name(f"{key}.flac"), said.lower())
        for file in sorted(speaker.glob("*/*.trans.txt"))
        for key, said in (line.split(maxsplit=1) for line in file.read_text("utf-8").splitlines())
    ]


def prompts(root: Path, language: str, out: Path) -> list[Sentence]:
    """Asterisk's prompts, decoded into `out`. Those with a remark in brackets are left out."""
    out.mkdir(parents=True, exist_ok=True)
    sounds = next(root.glob(f"usr/share/asterisk/sounds/{language}_*Allison"))
    script = next(root.glob(f"usr/share/doc/*/core-sounds-{language}.txt.gz")).read_bytes()
    lines = re.findall(r"(?m)^([\w-]+): ([^\[(<\n]+)$", gzip.decompress(script).decode())
    found = []
    for key, said in sorted(dict(lines).items()):
        coded, wav = sounds / f"{key}.g722", out / f"{key}.wav"
        if len(said.split()) in _WORDS and coded.exists():
            if not wav.exists():
                subprocess.run(["ffmpeg", "-v", "error", "-i", coded, wav], check=True)
            found.append((key, wav, said.strip()))
    return found


def main(slt: Path, dev_clean: Path, asterisk: Path, out: Path) -> None:
    said = arctic(slt)
    write(out, "slt", all=said[:1000], spread=said[:1000:20], test=said[1000::3])
    said = librispeech(dev_clean / _MAN)
    write(out, "man", all=said[:50], test=said[50::2])
    for language in ("en", "es"):
        said = prompts(asterisk, language, out / f"audio-{language}")
        # Neighbours in name are alike in wording, so every fifth is taken before any next one.
        rest = [sentence for first in (2, 3, 4) for sentence in said[first::5]]
        write(out, language, all=rest, dev=said[1::5], test=said[::5])


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
