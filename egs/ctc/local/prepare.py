"""Samples of dev-other and test-other, and sentences from books that they were not read from."""

import argparse
from pathlib import Path

from egs.librispeech.local.prepare import (
    read_part,
    sample,
    shuffled,
    unread_books,
    vocabulary,
    write_lines,
    write_split,
)

PARTS = {"dev": "dev-other", "test": "test-other"}
SAMPLE = {"dev": 9, "test": 18}  # utterances of each speaker


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="holds " + " and ".join(PARTS.values()))
    parser.add_argument("books", type=Path, help="holds .txt or .html files")
    parser.add_argument("out", type=Path)
    parser.add_argument("--words", type=int, default=10_000_000, help="of text from the books")
    parser.add_argument("--vocabulary", type=int, default=50_000)
    arguments = parser.parse_args()
    out = arguments.out
    parts = {split: read_part(arguments.corpus / part) for split, part in PARTS.items()}
    samples = {split: sample(parts[split], each) for split, each in SAMPLE.items()}
    for split, utterances in samples.items():
        write_split(out / split, utterances)
    books = unread_books(arguments.books, parts["dev"] + parts["test"], arguments.words)
    write_lines(out / "books.txt", books)
    write_lines(out / "sentences.txt", (" ".join(s) for book in books.values() for s in book))
    # The language model counts all other words as <unk>, and so learns where unknown words come.
    known = vocabulary(books.values(), set(), arguments.vocabulary)
    write_lines(out / "lexicon.txt", (f"{word}\t{' '.join(word)}" for word in sorted(known)))
    for split, utterances in samples.items():
        spoken = {word for utterance in utterances for word in utterance.words}
        write_lines(out / f"{split}-hot-words.txt", sorted(spoken - known))
    # Names and rare words of the books serve as hot words that nobody says.
    rare = {word for book in books.values() for sentence in book for word in sentence} - known
    rare -= {word for utterance in parts["dev"] + parts["test"] for word in utterance.words}
    write_lines(out / "unsaid-words.txt", sorted(sorted(rare), key=shuffled))


if __name__ == "__main__":
    main()
