"""The commands that must see a speaker as `decode` does."""

import json
from dataclasses import replace

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.formats.archives import read_matrices
from hsmm_fst.model.model import Model
from tests.adaptation.test_passes import accent, blurred, system
from tests.sampled import sample_corpus


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """An adaptive model, its graph, and two slow speakers with strong accents."""
    folder = tmp_path_factory.mktemp("adaptive")
    known = sample_corpus(folder / "train", 120, mean=blurred, distort=accent, speakers=4)
    model, graph = system(known)
    model.save(folder / "model")
    replace(graph, weights=hsmm_fst.Weights(2, 2, 0)).save(folder / "graph")
    sample_corpus(
        folder / "test",
        30,
        lambda rng, *_: rng.integers(5, 10),
        blurred,
        distort=lambda speaker, x: accent(11 + speaker, x, 1.1),
        speakers=2,
        seed=1,
    )
    return folder / "model", folder / "graph", folder / "test"


def errors(data, folder):
    return hsmm_fst.score(data, folder)["errors"]


def test_loglikes_then_decode_scores_is_decode(cli, files, tmp_path):
    model, graph, data = files

    def both(name, *flags):
        one, two = tmp_path / name, tmp_path / f"{name}-scores"
        cli("decode", *files, "--out", one, "--lattices", *flags)
        assert (
            "warning"
            not in cli("loglikes", model, data, "--graph", graph, "--out", tmp_path, *flags).err
        )
        cli("decode-scores", graph, tmp_path / "loglikes.scp", "--out", two, "--lattices")
        assert (one / "text").read_text() == (two / "text").read_text()
        costs = [cli("lattice", "nbest", out / "lat.ark", "-n1").out for out in (one, two)]
        totals = [{r.split()[0]: float(r.split()[4]) for r in c.splitlines()[1:]} for c in costs]
        # After its second estimate, `decode` scores its lattices again without moving any state.
        assert totals[0] == pytest.approx(totals[1], rel=0 if flags else 0.005, abs=0.01)
        assert all(cost > totals[1][key] - 0.01 for key, cost in totals[0].items())
        return errors(data, two)

    assert both("adapted") < 0.7 * both("plain", "--no-adapt")


def test_speaking_rates_leave_an_unrolled_graph_alone_and_the_message_says_so(cli, files, tmp_path):
    model, graph, data = files
    cli("loglikes", model, data, "--graph", graph, "--out", tmp_path)
    cli("lm", data, "--out", tmp_path / "lm")
    cli("graph", model, "--lm", tmp_path / "lm", "--unrolled", "--out", tmp_path / "graph")

    def run():
        scores, out = tmp_path / "loglikes.ark", tmp_path / "out"
        said = cli("decode-scores", tmp_path / "graph", scores, "--out", out, "--lattices").err
        return said, (out / "lat.ark").read_bytes()

    said, lattices = run()
    assert "only to a folded graph" in said
    (tmp_path / "loglikes.utt2stretch").unlink()
    assert run()[1] == lattices


def test_loglikes_says_when_it_does_not_adapt_and_can_use_transcripts(cli, files, tmp_path):
    model, graph, data = files

    def run(*flags):
        said = cli("loglikes", model, data, "--out", tmp_path, *flags).err
        cli("decode-scores", graph, tmp_path / "loglikes.ark", "--out", tmp_path)
        scores = np.vstack([matrix for _, matrix in read_matrices(tmp_path / "loglikes.ark")])
        return said, scores, errors(data, tmp_path)

    default, plain, supervised = run(), run("--no-adapt"), run("--adapt")
    assert "speaker-independent" in default[0] and "--graph" in default[0]
    assert "warning" not in plain[0] + supervised[0]
    np.testing.assert_array_equal(default[1], plain[1])
    assert supervised[2] < 0.5 * plain[2]
    (tmp_path / "loglikes.utt2stretch").write_text("u000 slow\n")
    result = cli("decode-scores", graph, tmp_path / "loglikes.ark", "--out", tmp_path)
    assert result.status == 1 and "'u000' needs one number" in result.err


def test_rescoring_adapts_as_decoding_does(cli, files, tmp_path):
    model, _, data = files
    cli("decode", *files, "--out", tmp_path / "first", "--lattices", "--no-adapt")
    for name in ("", "--no-adapt"):
        flags = "-n10", "--out", tmp_path / f"out{name}", *name.split()
        assert cli("rescore-nbest", model, tmp_path / "first", data, *flags).status == 0
    assert errors(data, tmp_path / "out") < 0.8 * errors(data, tmp_path / "out--no-adapt")


def test_adapt_warns_of_pooling_and_info_shows_the_fit(cli, files, tmp_path):
    model, _, data = files
    assert "pooling 2 speakers" in cli("adapt", model, data, "--out", tmp_path / "both").err
    alone = sample_corpus(tmp_path / "one", 20, lambda rng, *_: rng.integers(7, 13), blurred)
    assert "warning" not in cli("adapt", model, alone, "--out", tmp_path / "slow").err
    (alone / "utt2spk").unlink()
    assert "warning" not in cli("adapt", model, alone, "--out", tmp_path / "slow").err
    stretch = Model.load(tmp_path / "slow").stretch
    facts = json.loads(cli("info", tmp_path / "slow", "--json").out)["speaker"]
    assert facts == {"transforms": 1, "duration_stretch": stretch, "speaking_rate": 1 / stretch}
    assert stretch > 1.3 and "transforms" not in cli("info", model).out
