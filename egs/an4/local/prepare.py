"""Write the train, dev and test directories of AN4: prepare.py CORPUS OUT"""

import shutil
import sys
from collections import defaultdict
from pathlib import Path

DEV_SPEAKERS = {"fejs", "flmm2", "fsrb", "mcel", "mdmc", "mfaa", "mjhp", "mmdg", "mrcb", "mskh"}


def main(corpus: Path, out: Path) -> None:
    etc = corpus / "etc"
    if not (etc / "an4_train.fileids").is_file():
        sys.exit(f"{corpus}: has no etc/an4_train.fileids, so it is not AN4")
    tables: dict[Path, list[str]] = defaultdict(list)
    for part in ("train", "test"):
        files = (etc / f"an4_{part}.fileids").read_text().split()
        lines = (etc / f"an4_{part}.transcription").read_text().strip().splitlines()
        for file, line in zip(files, lines, strict=True):
            speaker, name = file.split("/")[1:]
            folder = out / ("dev" if part == "train" and speaker in DEV_SPEAKERS else part)
            words = [word for word in line.split()[:-1] if word not in ("<s>", "</s>")]
            key, audio = f"{speaker}-{name}", next((corpus / "wav").resolve().glob(f"{file}.*"))
            tables[folder / "text"].append(" ".join([key, *words]))
            tables[folder / "wav.scp"].append(f"{key} {audio}")
            tables[folder / "utt2spk"].append(f"{key} {speaker}")
    for path, lines in tables.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
    shutil.copyfile(etc / "an4.lm", out / "lm.arpa")
    shutil.copyfile(etc / "an4.dic", out / "lexicon.txt")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
