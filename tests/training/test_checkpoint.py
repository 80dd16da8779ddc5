import errno
import json
import random
import resource
import shutil
import signal
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hsmm_fst import Model
from hsmm_fst.base.locks import lock_file, lock_folder
from hsmm_fst.base.parallel import Workers
from hsmm_fst.cli.main import main
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.lexicon import read_lexicon
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import training_set
from hsmm_fst.training.schedule import Schedule
from tests import speech
from tests.runs import QUICK, assert_same_model, run_until, train_arguments

EARLIER = b"an earlier model"


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return speech.make_corpus(tmp_path_factory.mktemp("small"), utterances=8)


def command(corpus, folder):
    return [*train_arguments(corpus, folder, "iterations = 3\n"), "--factors=rate"]


@pytest.fixture(scope="module")
def undisturbed(corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    main([*map(str, command(corpus, folder)), "--jobs=1"])
    return folder / "model"


def test_training_killed_at_random_moments_resumes_to_the_same_model(corpus, undisturbed, tmp_path):
    (tmp_path / "model").write_bytes(EARLIER)
    rng, arguments, progress = random.Random(0), command(corpus, tmp_path), set()
    checkpoint = tmp_path / "model.work/checkpoint.npz"
    for _ in range(40):
        # Before a rename, a checkpoint or the model is written but not yet in place.
        moment = rng.choice([("open", rng.randint(10, 150)), ("os.rename", rng.randint(1, 5))])
        if (status := run_until(arguments, *moment)) != -signal.SIGKILL:
            break
        if (tmp_path / "model").read_bytes() != EARLIER:
            assert_same_model(tmp_path / "model", undisturbed)
        if checkpoint.exists():
            progress.add(json.loads(np.load(checkpoint)["header"].tobytes())["done"])
    assert status == 0 and len(progress) >= 4
    assert_same_model(tmp_path / "model", undisturbed)
    assert not checkpoint.exists() and not [*checkpoint.parent.rglob(".*")]


def test_a_full_disk_costs_one_step_and_no_model(cli, corpus, undisturbed, tmp_path, monkeypatch):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    (tmp_path / "model").write_bytes(EARLIER)
    arguments, save = command(corpus, tmp_path), Model.save
    assert run_until(arguments, "os.rename", 20, fill) == 1

    def all_but_the_last(model, path):
        if Path(path).name == "model":
            raise OSError(errno.ENOSPC, "No space left on device")
        save(model, path)

    with monkeypatch.context() as patch:
        patch.setattr(Model, "save", all_but_the_last)
        stopped = cli(*arguments)
    assert "resuming after step" in stopped.err
    assert stopped.err.endswith("on device; make room, and run the same command again\n")
    assert (tmp_path / "model").read_bytes() == EARLIER
    done, _, steps = cli(*arguments).err.splitlines()[0].split()[-3:]
    assert done == steps
    assert_same_model(tmp_path / "model", undisturbed)


CHANGES = {
    "nothing": lambda folder: (folder / "data/s0/u000.wav").touch(),
    "audio": lambda folder: shutil.copy(folder / "data/s0/u002.wav", folder / "data/s0/u000.wav"),
    "text": lambda folder: (folder / "data/s0/u000.lab").write_text("ma"),
    "lexicon": lambda folder: (folder / "lexicon.txt").write_text(speech.LEXICON + "ma m e\n"),
    "settings": lambda folder: (folder / "train.toml").write_text(QUICK + "beam = 99"),
    "labels": lambda folder: (folder / "data/spk2age").write_text("s0 30\ns1 20\n"),
    "damage": lambda folder: (folder / "model.work/checkpoint.npz").write_bytes(b"PK"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_stale_work_is_never_reused(cli, tmp_path, monkeypatch, change):
    def interrupt(*_):
        raise KeyboardInterrupt

    corpus = speech.make_corpus(tmp_path, utterances=4)
    (corpus.folder / "spk2age").write_text("s0 20\ns1 30\n")
    arguments = [*train_arguments(corpus, tmp_path), "--factors=age", "--jobs=1"]
    monkeypatch.setattr(Schedule, "steps", lambda _: [("", lambda model: model), ("", interrupt)])
    assert cli(*arguments).status == 130
    CHANGES[change](tmp_path)
    again = cli(*arguments)
    assert ("resuming" in again.err) == (change == "nothing")
    assert ("training from the start" in again.err) == (change != "nothing")


@pytest.mark.parametrize(("lock", "name"), [(lock_file, "model"), (lock_folder, "model.work")])
def test_a_second_run_on_one_output_is_refused(cli, corpus, tmp_path, lock, name):
    with lock(tmp_path / name):
        result = cli(*train_arguments(corpus, tmp_path))
    assert result.status and f"{name}: another run is writing here" in result.err
    assert not [*tmp_path.rglob("*.lock")]


def test_the_memory_of_an_iteration_does_not_grow_with_the_corpus(corpus, tmp_path):
    features = extract(read_corpus(corpus.folder), FeatureConfig(), tmp_path)
    data = training_set(
        features, Vocabulary(Pronouncer(read_lexicon(corpus.lexicon)), features.tokens()), 3
    )[0]
    state = Schedule(data, TrainConfig(), Workers()).start()

    def peak(copies):
        repeated = replace(data, examples=data.examples * copies)
        schedule = Schedule(repeated, TrainConfig(), Workers())
        tracemalloc.start()
        try:
            schedule.reestimate(repeated, "geometric", 0.0, state)
            assert schedule.tally.frames == copies * data.frames
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # loads the kernels
    assert peak(10) < 1.1 * peak(1)
