"""For the tests of long runs: short training, and ways to compare and to stop it."""

import multiprocessing
import os
import signal
import sys

import numpy as np

from hsmm_fst.cli.main import main

QUICK = "iterations = 3\nlda = false\ntriphones = false\n"


def train_arguments(corpus, folder, config=QUICK):
    (folder / "train.toml").write_text(config)
    files = "--lexicon", corpus.lexicon, "--config", folder / "train.toml"
    return ["train", corpus.folder, *files, "--out", folder / "model"]


def assert_same_model(path, other):
    with np.load(path) as one, np.load(other) as two:
        assert one.files == two.files
        for name in one.files:
            np.testing.assert_array_equal(one[name], two[name], name)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def run_until(arguments, event, count, action=die):
    """Run a command in a child process, which calls `action` at its `count`th such audit event.

    Every pass opens a file for each utterance, so "open" events mark moments all through a run.
    """

    def child():
        seen = []

        def hook(name, _):
            if name == event:
                seen.append(name)
                if len(seen) == count:
                    action()

        sys.addaudithook(hook)
        main([*map(str, arguments), "--jobs=1"])

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    return process.exitcode


def die_once(marker, task, shard):
    """Do half of a shard and kill this worker, unless one has been killed before."""
    if marker.exists():
        return task(shard)
    marker.touch()
    task(shard[: len(shard) // 2])
    return die()
