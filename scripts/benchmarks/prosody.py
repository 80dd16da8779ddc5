"""The CPU time of `--prosody joint` and `fixed`: python -m scripts.benchmarks.prosody DATA

Each trains an English voice from nothing, on one job. Numba's compiling and loading do not count.
"""

import argparse
from pathlib import Path

import hsmm_fst
from scripts.benchmarks.clock import Clock


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data, seconds = parser.parse_args().data, {}
    for prosody in ("joint", "fixed"):  # what is loaded only once counts against joint
        with (clock := Clock()).running():
            hsmm_fst.train_voice(data, language="en", prosody=prosody, jobs=1)
        seconds[prosody] = clock.totals["work_cpu"]
        print(f"{prosody}: {seconds[prosody]:.1f} CPU seconds", flush=True)
    print(f"joint / fixed: {seconds['joint'] / seconds['fixed']:.2f}")


if __name__ == "__main__":
    main()
