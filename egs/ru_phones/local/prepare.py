"""Write the train, dev and test directories and the phone lexicon: prepare.py CORPUS OUT"""

import sys
from pathlib import Path

SPLITS = {"train": slice(0, 450), "dev": slice(450, 503), "test": slice(503, None)}
SENTENCES = 620
SILENCE = "pau"


def segments(path: Path) -> list[tuple[float, str]]:
    """The end time and name of each phone in a Festival label file."""
    body = path.read_text().partition("#\n")[2]
    return [(float(line.split()[0]), line.split()[2]) for line in body.splitlines() if line.strip()]


def main(corpus: Path, out: Path) -> None:
    labels = sorted(corpus.resolve().glob("**/lab/ru_*.lab"))
    if len(labels) != SENTENCES:
        sys.exit(f"{corpus}: found {len(labels)} of festvox-ru's {SENTENCES} files lab/ru_*.lab")
    phones = set()
    for name, part in SPLITS.items():
        tables: dict[str, list[str]] = {"text": [], "wav.scp": [], "utt2spk": [], "labels.ctm": []}
        for path in labels[part]:
            start, spoken = 0.0, []
            for end, phone in segments(path):
                if phone != SILENCE:
                    spoken.append(phone)
                    tables["labels.ctm"].append(
                        f"{path.stem} 1 {start:.4f} {end - start:.4f} {phone}"
                    )
                start = end
            phones.update(spoken)
            tables["text"].append(" ".join([path.stem, *spoken]))
            tables["wav.scp"].append(f"{path.stem} {path.parents[1] / 'wav' / path.stem}.wav")
            tables["utt2spk"].append(f"{path.stem} nsh")
        (out / name).mkdir(parents=True, exist_ok=True)
        for file, lines in tables.items():
            (out / name / file).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    (out / "lexicon.txt").write_text("".join(f"{phone} {phone}\n" for phone in sorted(phones)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
