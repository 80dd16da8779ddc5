"""Ten Russian sentences with their phones in IPA: russian.py PART OUT

PART is `dev` or `test` as egs/ru_phones prepares them. OUT gets a data directory of the first ten,
with lexicon.txt and labels.ctm.
"""

import sys
from pathlib import Path

# Doubled letters are the corpus's stressed vowels and palatalised consonants.
_OTHERS = """a=ɐ aa=a ae=ə ay=ɪ̈ c=t͡s ch=t͡ɕ ee=ɛ g=ɡ gg=ɡʲ h=x hh=xʲ i=ɪ ii=i l=ɫ oo=o sch=ɕː sh=ʂ
u=ʊ ur=ʊ̆ uu=u y=ɨ̞ yy=ɨ zh=ʐ"""
IPA = {2 * c: f"{c}ʲ" for c in "bdfklmnprstvz"} | dict(pair.split("=") for pair in _OTHERS.split())


def main(part: Path, out: Path) -> None:
    lines = [line.split() for line in (part / "text").read_text("utf-8").splitlines()[:10]]
    said = {key: [IPA.get(phone, phone) for phone in phones] for key, *phones in lines}
    files = {
        "text": [" ".join([key, *phones]) for key, phones in said.items()],
        "lexicon.txt": sorted({f"{phone} {phone}" for phones in said.values() for phone in phones}),
    }
    for name in ("wav.scp", "utt2spk", "labels.ctm"):
        rows = (part / name).read_text("utf-8").splitlines()
        files[name] = [row for row in rows if row.split()[0] in said]
    out.mkdir(parents=True, exist_ok=True)
    for name, rows in files.items():
        (out / name).write_text("".join(f"{row}\n" for row in rows), "utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
