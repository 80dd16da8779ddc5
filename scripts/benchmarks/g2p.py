"""Guessing pronunciations, beside Phonetisaurus: python -m scripts.benchmarks.g2p WORK

Both learn from CMUdict without stress, less every tenth word, and guess those words. A guess is
right if it is any listed pronunciation. Our settings were chosen with --dev, which holds out
another tenth and never reads the first. Phonetisaurus, from `pip install phonetisaurus`, takes some
minutes; --ours leaves it out.
"""

import argparse
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from hsmm_fst.formats.bundle import read_bundle, write_bundle
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.lexicon import Lexicon, read_lexicon
from scripts.benchmarks.processes import measure

Entries = dict[str, list[str]]


def split(dev: bool) -> tuple[Entries, Entries]:
    """The words to learn from and those to guess, with their pronunciations."""
    entries = Lexicon.cmudict(stress=False).pronunciations
    learnt: Entries = {}
    held: Entries = {}
    for place, word in enumerate(sorted(entries)):
        if not (dev and place % 10 == 9):
            side = held if place % 10 == (4 if dev else 9) else learnt
            side[word] = [" ".join(variant.phones) for variant in entries[word]]
    return learnt, held


def ours(step: str, work: Path) -> None:
    if step == "learn":
        write_bundle(
            work / "ours", "G2P", 1, *G2P.learn(read_lexicon(work / "lexicon")).to_stored()
        )
        return
    with read_bundle(work / "ours", "G2P", 1) as stored:
        g2p = G2P.from_stored(*stored)
    for word in (work / "words").read_text("utf-8").split():
        print(word, *(phone for variant in g2p.guess(word)[:1] for phone in variant.phones))


def phonetisaurus(step: str, work: Path) -> None:
    import phonetisaurus as peer

    if step == "learn":
        with (work / "lexicon").open(encoding="utf-8") as file:
            peer.train(peer.load_lexicon(file), work / "phonetisaurus")
        return
    # Its Python wrapper does not wait for this program, whose time would then not be counted.
    files = [f"--model={work / 'phonetisaurus'}", f"--wordlist={work / 'words'}"]
    command = ["phonetisaurus-g2pfst", *files, "--print_scores=false"]
    print(
        subprocess.check_output(command, env=peer.guess_environment(), text=True).replace("\t", " ")
    )


SIDES = {"ours": ours, "phonetisaurus": phonetisaurus}


def row(side: str, work: Path, held: Entries) -> str:
    """Each step is a process of its own, whose start-up counts."""
    command = [sys.executable, "-m", "scripts.benchmarks.g2p", work, "--step", side]
    learning = measure([*command, "learn"], work / f"{side}.log")
    guessing = measure([*command, "guess"], work / f"{side}.guesses")
    lines = (work / f"{side}.guesses").read_text("utf-8").splitlines()
    guesses = dict(line.partition(" ")[::2] for line in lines)
    wrong = sum(guesses.get(word) not in variants for word, variants in held.items())
    return (
        f"| {side} | {100 * wrong / len(held):.1f}% | {learning['cpu']:.0f} s "
        f"| {learning['megabytes']:.0f} MB | {1000 * guessing['cpu'] / len(held):.1f} ms "
        f"| {(work / side).stat().st_size / 1e6:.1f} MB |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--dev", action="store_true")
    parser.add_argument("--ours", action="store_true")
    parser.add_argument("--step", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    work = options.work.resolve()
    if options.step:
        SIDES[options.step[0]](options.step[1], work)
        return
    if not (options.ours or find_spec("phonetisaurus")):
        parser.error("run `pip install phonetisaurus`, or pass --ours")
    learnt, held = split(options.dev)
    work.mkdir(parents=True, exist_ok=True)
    lines = (f"{word}\t{variant}\n" for word, variants in learnt.items() for variant in variants)
    (work / "lexicon").write_text("".join(lines), "utf-8")
    (work / "words").write_text("\n".join(held) + "\n", "utf-8")
    print(f"{len(learnt):,} words learnt from, {len(held):,} guessed\n")
    print("| | Words wrong | Learning, CPU | Learning, memory | Guessing, CPU a word | File |")
    print("| --- " * 6 + "|")
    for side in ["ours"] if options.ours else SIDES:
        print(row(side, work, held), flush=True)


if __name__ == "__main__":
    main()
