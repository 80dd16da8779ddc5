"""Reading and writing Kaldi archives, beside kaldiio: `python -m scripts.benchmarks.archives`."""

import tempfile
import time
from collections import deque
from collections.abc import Callable
from functools import partial

import kaldiio
import numpy as np

from hsmm_fst.formats.archives import read_matrices, write_archive

FORMS = {"FM": None, "CM": 2, "CM2": 3, "CM3": 5}  # and kaldiio's number for each


def milliseconds(work: Callable[[], object]) -> float:
    """The least CPU time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def main() -> None:
    rng = np.random.default_rng(0)
    hour = {f"u{n}": rng.standard_normal((400, 39), np.float32) for n in range(900)}
    print(
        "CPU ms for an hour of 39 features. Ours also checks what it reads, and stamps its files."
    )
    print("form\twrite\tkaldiio\tread\tkaldiio")
    with tempfile.TemporaryDirectory() as folder:
        for form, method in FORMS.items():
            ours, theirs = f"{folder}/{form}.ark", f"{folder}/{form}.theirs"
            works = (
                partial(write_archive, ours, hour.items(), form=form),
                partial(kaldiio.save_ark, theirs, hour, compression_method=method),
                lambda path=ours: deque(read_matrices(path), 0),
                lambda path=ours: deque(kaldiio.load_ark(path), 0),
            )
            print(form, *(f"{milliseconds(work):.0f}" for work in works), sep="\t")


if __name__ == "__main__":
    main()
