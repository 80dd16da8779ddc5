import pickle
import shutil
import signal

import pytest

import hsmm_fst
from hsmm_fst.base.digests import digest
from hsmm_fst.base.locks import lock_folder
from tests.runs import run_until


@pytest.fixture(scope="module")
def graph(speech_corpus, speech_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("resuming")
    hsmm_fst.estimate_lm(speech_corpus.lexicon.with_name("text"), folder / "lm.arpa", order=1)
    hsmm_fst.compile_graph(speech_model, folder / "lm.arpa").save(folder / "graph")
    return folder / "graph"


@pytest.fixture(params=["decode", "align"])
def command(request, speech_corpus, speech_model_file, graph, tmp_path):
    data = shutil.copytree(speech_corpus.folder, tmp_path / "data")
    if request.param == "align":
        return ["align", speech_model_file, data]
    return ["decode", speech_model_file, graph, data, "--lattices"]


def contents(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir()}


def killed(command, out):
    """Stop at the second shard; three files of features come before the first."""
    assert run_until([*command, "--out", out], "os.rename", 5) == -signal.SIGKILL
    (shard,) = (out / ".unfinished").glob("[!.]*.npz")
    return shard


def test_a_killed_run_goes_on_from_its_finished_shards(cli, command, tmp_path):
    assert cli(*command, "--out", tmp_path / "whole", "--jobs=1").status == 0
    for name, damage in (("resumed", False), ("damaged", True)):
        shard = killed(command, tmp_path / name)
        if damage:
            shard.write_bytes(shard.read_bytes()[:-99])
        assert "resuming: 1 of" in cli(*command, "--out", tmp_path / name).err
        assert contents(tmp_path / name) == contents(tmp_path / "whole")


@pytest.mark.parametrize("change", ["audio", "settings"])
def test_stale_shards_are_not_used(cli, command, speech_corpus, tmp_path, change):
    killed(command, tmp_path / "out")
    if change == "audio":
        shutil.copy(tmp_path / "data/s0/u002.wav", tmp_path / "data/s0/u000.wav")
    elif command[0] == "decode":
        command.append("--lm-weight=3")
    else:
        (tmp_path / "lexicon").write_text(speech_corpus.lexicon.read_text() + "ma m e\n")
        command += ["--lexicon", tmp_path / "lexicon"]
    result = cli(*command, "--out", tmp_path / "out")
    assert result.status == 0 and "resuming" not in result.err


def test_a_second_run_on_one_folder_is_refused(cli, command, tmp_path):
    with lock_folder(tmp_path / "out"):
        assert "another run is writing here" in cli(*command, "--out", tmp_path / "out").err


def test_a_digest_covers_the_grammar_of_an_on_the_fly_graph(speech_model, tmp_path):
    def compiled(text):
        hsmm_fst.estimate_lm({"u": text}, tmp_path / "lm.arpa", order=1)
        return hsmm_fst.compile_graph(speech_model, tmp_path / "lm.arpa", on_the_fly=True)

    graph, other = compiled("ma ki ki"), compiled("ma ma ki")
    assert digest(graph) == digest(pickle.loads(pickle.dumps(graph)))
    graph.search.look_ahead = other.search.look_ahead
    assert digest(graph) != digest(compiled("ma ki ki"))
