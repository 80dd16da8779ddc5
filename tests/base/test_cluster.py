"""A real scheduler and two worker processes, all on the loopback interface."""

import logging
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

import hsmm_fst
from hsmm_fst.base.cluster import open_workers
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.audio import read_audio
from tests.runs import assert_same_model, die_once, train_arguments
from tests.sounds import write_files

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

_WORKER = "-m distributed.cli.dask_worker --no-nanny --no-dashboard --nthreads 1 --host 127.0.0.1"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, root = tmp_path_factory.mktemp("cluster"), Path(__file__).parents[2]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **options) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, *_WORKER.split(), "--dashboard-address=127.0.0.1:0", address]
        environment = os.environ | {"PYTHONPATH": str(root), "TMPDIR": str(folder)}
        workers = [subprocess.Popen(command, cwd=folder, env=environment) for _ in range(2)]
        try:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=300)
            yield SimpleNamespace(address=address, workers=workers)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_trains_the_local_model_even_if_a_worker_is_killed(
    cli, cluster, speech_corpus, tmp_path, monkeypatch
):
    arguments = [*train_arguments(speech_corpus, tmp_path), "--factors=rate"]
    assert cli(*arguments, "--out", tmp_path / "local", "--jobs=1").status == 0
    assert cli(*arguments, "--scheduler", cluster.address).status == 0
    assert_same_model(tmp_path / "model", tmp_path / "local")

    passes, original = count(), Workers.map

    def sabotaged(workers, task, *rest):
        task = partial(die_once, tmp_path / "died", task) if next(passes) == 10 else task
        return original(workers, task, *rest)

    monkeypatch.setattr(Workers, "map", sabotaged)
    assert cli(*arguments, "--out", tmp_path / "after", "--scheduler", cluster.address).status == 0
    assert {worker.poll() for worker in cluster.workers} == {None, -signal.SIGKILL}
    assert_same_model(tmp_path / "after", tmp_path / "local")


@pytest.mark.parametrize("name", ["decode", "align"])
def test_a_cluster_gives_the_local_results(
    cli, cluster, speech_corpus, speech_model, speech_model_file, tmp_path, monkeypatch, name
):
    monkeypatch.chdir(tmp_path)  # workers have another working directory
    command, result = ["align", speech_model_file], "phones.ctm"
    if name == "decode":
        hsmm_fst.estimate_lm(speech_corpus.lexicon.with_name("text"), "lm.arpa", order=1)
        hsmm_fst.compile_graph(speech_model, "lm.arpa").save("graph")
        command, result = ["decode", speech_model_file, "graph"], "text"
    command.append(os.path.relpath(speech_corpus.folder))
    cli(*command, "--out=here", "--jobs=1")
    assert "40 utterances done" in cli(*command, "--out=there", "--scheduler", cluster.address).err
    assert Path("there", result).read_text() == Path("here", result).read_text()


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs Linux's /proc")
def test_a_folder_that_workers_cannot_see_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private").mkdir()
    with (
        pytest.raises(hsmm_fst.InputError, match=r"private: the worker .* cannot see it"),
        open_workers(None, cluster.address, ["/proc/self/cwd/private"]),
    ):
        pass


def test_a_client_that_dask_has_closed_gets_one_line(cluster):
    with (
        pytest.raises(hsmm_fst.InputError, match="lost the scheduler"),
        open_workers(1, cluster.address) as workers,
    ):
        workers.executor._client.close()
        list(workers.map(sum, [[1], [2]]))


def test_a_missing_scheduler_or_library_gets_one_line(cli, speech_corpus, tmp_path, monkeypatch):
    import dask

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        arguments = [*train_arguments(speech_corpus, tmp_path), "--scheduler", address]
        assert cli(*arguments).err.startswith(f"error: {address}: no Dask scheduler answers")
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "hsmm-fst[cluster]" in cli(*arguments).err


def test_commands_in_wav_scp_run_in_the_users_folder(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(write_files(tmp_path, {"a.wav": None, "data/wav.scp": "a cat a.wav |"}))
    (utterance,) = read_corpus("data", ReadOptions(allow_commands=True)).utterances
    with open_workers(None, cluster.address) as workers:
        ((samples, _),) = workers.map(read_audio, [utterance.audio])
    assert len(samples) == 8000


def test_a_scheduler_needs_no_package_but_a_worker_does_and_its_loss_is_told(
    tmp_path, caplog, capfd, monkeypatch
):
    monkeypatch.setattr("hsmm_fst.base.cluster._PATIENCE", 0.1)
    listing = tmp_path / "scheduler.json"
    common = "--no-dashboard --dashboard-address=127.0.0.1:0 --host 127.0.0.1"
    environment = os.environ | {
        "PYTHONPATH": str(Path(__file__).parents[2]),
        "TMPDIR": str(tmp_path),
    }
    with ExitStack() as stack:

        def start(program, flags, has_package):
            code = "" if has_package else "import sys; sys.modules['hsmm_fst'] = None; "
            code += f"from distributed.cli.dask_{program} import main; main()"
            command = [sys.executable, "-c", code, *f"{common} {flags}".split()]
            command.append(f"--scheduler-file={listing}")
            process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port 0", False)
        bare = start("worker", "--no-nanny", False)
        client = stack.enter_context(
            distributed.Client(scheduler_file=listing, set_as_default=False)
        )
        address = client.scheduler.address
        with pytest.raises(hsmm_fst.InputError, match="a worker cannot"), open_workers(1, address):
            pass
        assert "Traceback" not in capfd.readouterr().err + caplog.text
        bare.kill()
        while client.nthreads():
            time.sleep(0.05)

        start("worker", "--no-nanny", True)
        with open_workers(1, address) as workers:
            # The next worker starts only when we have been told that none is left.
            replace = logging.Handler()
            replace.emit = lambda record: start("worker", "--no-nanny", True)
            logging.getLogger("hsmm_fst.base.cluster").addHandler(replace)
            stack.callback(logging.getLogger("hsmm_fst.base.cluster").removeHandler, replace)
            assert list(workers.map(partial(die_once, tmp_path / "died", sum), [[1, 2]])) == [3]
        assert "has lost its last worker; waiting for one" in caplog.text
