"""Data directories of a Festvox corpus. The arguments are CORPUS OUT NAME=FIRST:END…

Each NAME gets the sentences FIRST:END, counted from 0 in the order of their names.
"""

import re
import sys
from pathlib import Path


def main(corpus: Path, out: Path, parts: list[str]) -> None:
    if not (prompts := next(corpus.rglob("txt.done.data"), None)):
        sys.exit(f"error: {corpus} has no txt.done.data; name the folder of a Festvox corpus")
    texts = sorted(re.findall(r'\(\s*(\S+)\s+"(.*)"\s*\)', prompts.read_text("utf-8")))
    audio = {f.stem: f.resolve() for f in corpus.rglob("*") if f.suffix in (".wav", ".flac")}
    for part in parts:
        name, first, end = re.split("[=:]", part)
        chosen = [(key, text) for key, text in texts[int(first) : int(end)] if key in audio]
        if not chosen:
            sys.exit(f"error: {corpus} has no recordings for the sentences {first} to {end}")
        (out / name).mkdir(parents=True, exist_ok=True)
        (out / name / "wav.scp").write_text(
            "".join(f"{k} {audio[k]}\n" for k, _ in chosen), "utf-8"
        )
        (out / name / "text").write_text("".join(f"{k} {text}\n" for k, text in chosen), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
