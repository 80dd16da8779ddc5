"""A small ARPA model for Kaldi's first pass, since the whole one's static graph is too large.

N-grams that are rare in the text go, and back-off weights take up their probability.
"""

import argparse
import math
from collections import Counter, defaultdict
from pathlib import Path

Ngram = tuple[str, ...]
ORDER = 3


def frequent(text: Path, least: int) -> set[Ngram]:
    """With any n-gram, these hold its prefix and its suffix."""
    found = set()
    for order in range(2, ORDER + 1):
        counts = Counter[str]()
        for line in text.read_text("utf-8").splitlines():
            words = ["<s>", *line.split(), "</s>"]
            counts.update(map(" ".join, zip(*(words[n:] for n in range(order)), strict=False)))
        found |= {tuple(ngram.split()) for ngram, count in counts.items() if count >= least}
    return found


def read(arpa: Path, kept: set[Ngram]) -> dict[Ngram, float]:
    """Log probabilities from what `hsmm-fst lm` writes. Our graphs have no <unk> either."""
    with arpa.open(encoding="utf-8") as lines:
        rows = (line.rstrip("\n").split("\t") for line in lines if "\t" in line)
        entries = ((tuple(row[1].split()), row[0]) for row in rows if row[1] != "<unk>")
        return {ngram: float(p) for ngram, p in entries if len(ngram) == 1 or ngram in kept}


def back_offs(model: dict[Ngram, float]) -> dict[Ngram, float]:
    """The log weights under which each history's probabilities sum to 1."""
    left: dict[Ngram, list[float]] = defaultdict(lambda: [1.0, 1.0])
    for ngram, p in model.items():
        if len(ngram) > 1:
            left[ngram[:-1]][0] -= 10**p
            left[ngram[:-1]][1] -= 10 ** model[ngram[1:]]
    return {h: math.log10(max(own, 1e-9) / max(lower, 1e-9)) for h, (own, lower) in left.items()}


def write(path: Path, model: dict[Ngram, float]) -> None:
    weights, sizes = back_offs(model), Counter(map(len, model))
    lines = ["\\data\\", *(f"ngram {order}={size}" for order, size in sizes.items())]
    for order in sizes:
        lines += ["", f"\\{order}-grams:"]
        for ngram in (ngram for ngram in model if len(ngram) == order):
            weight = f"\t{weights[ngram]:.6f}" if ngram in weights else ""
            lines.append(f"{model[ngram]}\t{' '.join(ngram)}{weight}")
    path.write_text("\n".join([*lines, "", "\\end\\", ""]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "arpa", "text", "out":
        parser.add_argument(name, type=Path)
    parser.add_argument("--least", type=int, default=3, help="the count that an n-gram needs")
    arguments = parser.parse_args()
    write(arguments.out, read(arguments.arpa, frequent(arguments.text, arguments.least)))


if __name__ == "__main__":
    main()
