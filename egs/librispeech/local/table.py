"""Print the table of RESULTS.md from the recipe's work folder."""

import argparse
from pathlib import Path

import hsmm_fst

SYSTEMS = {  # the name of each in cost/, its title, and its words for test
    "kaldi": ("Kaldi, speaker-adaptive", "kaldi/test/heard"),
    "hmm": ("HMM", "hmm/test/text"),
    "hsmm": ("HSMM", "hsmm/test/text"),
    "untuned": ("HSMM without `tune`", "untuned/test/text"),
    "encoder": ("HSMM on encoder features", "encoder/test/text"),
}
STEPS = "train", "graph", "tune", "decode"


def cost(path: Path) -> str:
    if not path.exists():
        return ""
    seconds, _, megabytes = map(float, path.read_text().split())
    return f"{seconds:,.0f} s, {megabytes:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    work = parser.parse_args().work
    done = {name: system for name, system in SYSTEMS.items() if (work / system[1]).exists()}
    print("| System | Word errors, % | Fewer than the HSMM's, % |\n| --- | --- | --- |")
    for name, (title, heard) in done.items():
        found = hsmm_fst.compare(work / "data/test/text", work / SYSTEMS["hsmm"][1], work / heard)
        rate = "{:.1f} ({:.1f} to {:.1f})".format(found["b"]["error_rate"], *found["b"]["interval"])
        fewer = "{:.1f} ({:.1f} to {:.1f})".format(found["relative_reduction"], *found["interval"])
        print(f"| {title} | {rate} | {'' if name == 'hsmm' else fewer} |")
    print("\n| System | Training | Graph | Tuning | Decoding test |\n|" + " --- |" * 5)
    for name, (title, _) in done.items():
        costs = (cost(work / "cost" / f"{step}-{name}") for step in STEPS)
        print(f"| {title} | {' | '.join(costs)} |")


if __name__ == "__main__":
    main()
