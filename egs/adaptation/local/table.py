"""Adapt, speak and score, and print the tables. The arguments are WORK [JOBS].

Each finished row is kept in WORK/scores.json, and each adapted voice in WORK/voices.
"""

import json
import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hsmm_fst
from egs.arctic.local.scoring import Reference, summary

_COLUMNS = {
    "distortion": ("Distortion, dB", ".2f"),
    "variance_ratio": ("Variance ratio", ".2f"),
    "f0_error": ("F0 error, cents", ".0f"),
    "f0_offset": ("Mean F0, semitones off", "+.2f"),
    "seconds": ("CPU s", ".0f"),
}


class Row(NamedTuple):
    title: str
    voice: str  # to start from
    data: str | None = None  # to adapt to
    via: str | None = None
    recognised: bool = False


def _amounts(speaker: str, sizes: tuple[str, ...]) -> list[Row]:
    ways = {"with transcripts": False, "recognised": True}
    rows = (
        Row(f"{size}, {way}", "en", f"{speaker}-{size}", recognised=ways[way])
        for size in sizes
        for way in ways
    )
    return [Row("0: the average voice", "en"), *rows]


def _across(language: str, other: str) -> list[Row]:
    return [
        Row("0: the average voice", language),
        *(Row(f"{n} in {other}", language, f"{other}-{n}", other) for n in (5, 50, "all")),
        Row(f"50 in {other}, one global transform", language, f"{other}-50", f"{other}-global"),
        *[Row("50 in en, recognised", language, "en-50", "en", True)] * (other == "en"),
        Row(f"50 in {language}", language, f"{language}-50"),
    ]


TABLES = {
    "slt": [
        *_amounts("slt", ("5", "50", "all")),
        Row("50 from all her sessions", "en", "slt-spread"),
        Row("Her own voice, of all 1,000", "slt"),
    ],
    "man": _amounts("man", ("5", "50")),
    "es": _across("es", "en"),
    "en": _across("en", "es"),
}


@cache
def _reference(data: Path) -> Reference:
    return Reference(data, (60, 250) if data.name.startswith("man") else (100, 400))


def measure(work: Path, speaker: str, row: Row, jobs: int | None) -> dict[str, float]:
    file, figures = work / f"{row.voice}.voice", {}
    if row.data:
        via, _, single = (row.via or "").partition("-")
        start = time.process_time()
        voice = hsmm_fst.adapt_voice(
            file,
            work / "data" / row.data,
            via=work / f"{via}.voice" if via else None,
            recognise=("english", work / "graph") if row.recognised else None,
            classes=1 if single else None,
            jobs=jobs,
        )
        figures["seconds"] = time.process_time() - start
        voice.save(file := work / "voices" / f"{speaker}, {row.title}.voice")
    reference = _reference(work / f"data/{speaker}-test")
    paired = list(reference.paired(reference.spoken_by(hsmm_fst.Voice.load(file))).values())
    f0 = np.hstack([[pair.natural_f0, pair.spoken_f0] for pair in paired])
    natural, spoken = (np.log2(side[side > 0]).mean() for side in f0)
    return figures | summary(paired) | {"f0_offset": float(12 * (spoken - natural))}


def main(work: Path, jobs: int | None) -> None:
    store = work / "scores.json"
    scores = json.loads(store.read_text()) if store.exists() else {}
    for speaker, rows in TABLES.items():
        print(f"\n{speaker}\n\n| Sentences |", *(f"{title} |" for title, _ in _COLUMNS.values()))
        print("| --- |" + " ---: |" * len(_COLUMNS))
        for row in rows:
            if (key := f"{speaker}, {row.title}") not in scores:
                scores[key] = measure(work, speaker, row, jobs)
                store.write_text(json.dumps(scores, indent=1))
            own = scores[key]
            cells = (format(own[n], form) if n in own else "" for n, (_, form) in _COLUMNS.items())
            print(f"| {row.title} |", *(f"{cell} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else None)
