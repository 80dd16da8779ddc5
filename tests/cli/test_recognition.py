import json
import logging
import shutil
from dataclasses import replace

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.formats.archives import read_matrices
from hsmm_fst.formats.transcripts import read_transcripts
from tests.sampled import SETTINGS, sample_corpus, usual_mean
from tests.speech import make_corpus


@pytest.fixture(scope="module")
def held_out(tmp_path_factory):
    return make_corpus(tmp_path_factory.mktemp("held-out"), 12, seed=1, speakers=1).folder


@pytest.fixture(scope="module")
def graph(speech_corpus, speech_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph")
    hsmm_fst.estimate_lm(speech_corpus.folder.parent / "text", folder / "lm.arpa", order=2)
    hsmm_fst.compile_graph(speech_model, folder / "lm.arpa").save(folder / "graph")
    return folder / "graph"


def error_rate(held_out, hypothesis):
    return hsmm_fst.score(held_out.parent / "text", hypothesis)["error_rate"]


def test_every_command_from_text_to_score(
    cli, speech_corpus, speech_model_file, held_out, tmp_path
):
    model, graph, out = speech_model_file, tmp_path / "graph", tmp_path / "out"
    for command in (
        ("lm", speech_corpus.folder.parent / "text", "--order", 2, "--out", tmp_path / "lm"),
        ("graph", model, "--lm", tmp_path / "lm", "--out", graph),
        ("tune", model, graph, held_out),
        ("decode", model, graph, held_out, "--out", out, "--lattices"),
        ("loglikes", model, held_out, "--out", tmp_path),
        ("decode-scores", graph, tmp_path / "loglikes.scp", "--out", tmp_path / "given"),
    ):
        result = cli(*command)
        assert result.status == 0, result.err
    summary = json.loads(cli("score", held_out.parent / "text", out / "text", "--json").out)
    assert summary["words"] == 72 and summary["error_rate"] < 3
    assert (out / "text").read_text() == cli("lattice", "best", out / "lat.ark").out
    assert (out / "text").read_text() == (tmp_path / "given" / "text").read_text()
    facts = [json.loads(cli("info", path, "--json").out) for path in (model, graph)]
    assert facts[0]["fingerprint"] == facts[1]["model_fingerprint"]
    assert "phones: sil spn a e i k m o s t\n" in cli("info", model).out


def test_tuning_repairs_bad_weights_and_decode_uses_them(cli, tmp_path):
    data = sample_corpus(tmp_path / "data", mean=lambda *context: usual_mean(*context) / 4)
    model = hsmm_fst.train(data, data / "lexicon.txt", config=SETTINGS | {"iterations": 2})
    model.save(tmp_path / "model")
    hsmm_fst.estimate_lm(data / "text", tmp_path / "lm", order=1)
    graph = hsmm_fst.compile_graph(model, tmp_path / "lm")
    replace(graph, weights=hsmm_fst.Weights(15, 0, 2)).save(tmp_path / "graph")
    arguments = tmp_path / "model", tmp_path / "graph", data

    def error_rate(*flags):
        assert cli("decode", *arguments, *flags, "--out", tmp_path).status == 0
        return hsmm_fst.score(data / "text", tmp_path / "text")["error_rate"]

    before, printed, after = error_rate(), cli("tune", *arguments).out, error_rate()
    assert after < before / 2
    assert float(printed.split()[-1]) == pytest.approx(after, abs=1)
    assert error_rate("--lm-weight", 15, "--duration-weight", 0, "--insertion-penalty", 2) == before


def test_tune_counts_as_score_does_but_punctuation_does_not_mislead_it(
    cli, speech_model_file, graph, held_out, tmp_path
):
    typed = shutil.copytree(held_out, tmp_path / "typed")
    for file in typed.glob("*/*.lab"):
        file.write_text(file.read_text().title().replace(" ", ", ") + ".")

    def tuned(data, *flags):
        own = shutil.copytree(graph, tmp_path / "graph", dirs_exist_ok=True)
        result = cli("tune", speech_model_file, own, data, *flags)
        cli("decode", speech_model_file, own, data, "--out", tmp_path / "out")
        scored = json.loads(cli("score", data, tmp_path / "out", "--json", *flags).out)
        *weights, rate = result.out.split()
        assert float(rate) == pytest.approx(scored["error_rate"], abs=0.01)
        return weights, float(rate), "--normalise-text" in result.err

    weights, rate, warned = tuned(held_out)
    assert rate < 3 and not warned
    assert tuned(typed) == (weights, 100, True)
    assert tuned(typed, "--normalise-text") == (weights, rate, False)
    next(typed.glob("*/*.wav")).write_bytes(b"RIFF")  # its words count as deleted
    assert tuned(typed, "--normalise-text")[1] >= 8


def test_the_python_api_and_a_feats_scp(cli, speech_corpus, held_out, graph, tmp_path):
    for name, folder in (("train", speech_corpus.folder), ("test", held_out)):
        assert cli("features", folder, "--out", tmp_path / name).status == 0
        shutil.copy(folder.parent / "text", tmp_path / name)
    config = {"iterations": 2}
    model = hsmm_fst.train(
        tmp_path / "train", speech_corpus.lexicon, config=config, duration="poisson"
    )
    assert (model.features.kind, model.durations.family) == ("external", "poisson")
    own = hsmm_fst.compile_graph(model, graph.parent / "lm.arpa", unrolled=True)
    own = hsmm_fst.tune(model, own, tmp_path / "test")
    assert error_rate(held_out, hsmm_fst.decode(model, own, tmp_path / "test")) < 5
    with pytest.raises(hsmm_fst.InputError, match="another model"):
        hsmm_fst.decode(model, hsmm_fst.Graph.load(graph), tmp_path / "test")


def test_a_matrix_is_decoded_or_refused(cli, speech_model_file, graph, held_out, tmp_path, caplog):
    cli("loglikes", speech_model_file, held_out, "--out", tmp_path)
    key, matrix = next(read_matrices(tmp_path / "loglikes.ark"))
    loaded = hsmm_fst.Graph.load(graph)
    assert hsmm_fst.decode_scores(loaded, matrix) == read_transcripts(held_out.parent / "text")[key]
    with caplog.at_level(logging.WARNING):
        assert hsmm_fst.decode_scores(loaded, matrix[:1]) == ()
    assert "partial path" in caplog.text
    for bad, cause in ((matrix[:, 1:], "shape"), (matrix * np.nan, "NaN"), (matrix[0], "shape")):
        with pytest.raises(hsmm_fst.InputError, match=cause):
            hsmm_fst.decode_scores(loaded, bad)


@pytest.mark.parametrize("transcripts", [True, False])
def test_an_adapted_model_fits_better_and_keeps_the_graph(
    cli, speech_model_file, graph, held_out, tmp_path, transcripts
):
    source = () if transcripts else ("--graph", graph)
    result = cli("adapt", speech_model_file, held_out, "--out", tmp_path / "model", *source)
    assert result.status == 0 and "transforms" in result.err
    fits = []
    for model in (speech_model_file, tmp_path / "model"):
        cli("loglikes", model, held_out, "--out", tmp_path)
        fits.append(sum(m.max(axis=1).sum() for _, m in read_matrices(tmp_path / "loglikes.ark")))
    assert fits[1] > fits[0]
    assert cli("decode", tmp_path / "model", graph, held_out, "--out", tmp_path).status == 0
    assert error_rate(held_out, tmp_path / "text") < 3


@pytest.mark.parametrize(
    ("files", "arguments", "cause"),
    [
        ({}, ["--lexicon", "missing"], "missing: no such file"),
        ({}, ["--lexicon", "good", "--durations", "gamma"], "No such option"),
        ({}, ["--lexicon", "good", "--duration", "normal"], "'normal' is not one of"),
        ({}, [], "either --lexicon FILE or --graphemes"),
        ({"bad": "ma m a\nki\n"}, ["--lexicon", "bad"], "bad:2: 'ki' has no phones"),
        ({"bad": "zebra z\n"}, ["--lexicon", "bad"], "no word of the transcripts"),
        ({"c": "stats = 3"}, ["--graphemes", "--config", "c"], "did you mean 'states'?"),
        ({"c": "states = 0"}, ["--graphemes", "--config", "c"], "c: states must be from 1"),
        ({"c": "states = '3'"}, ["--graphemes", "--config", "c"], "must be a whole number"),
        ({"c": "\nstates 3"}, ["--graphemes", "--config", "c"], "line 2"),
        ({"c": "questions = 'q'", "q": "x y"}, ["--graphemes", "--config", "c"], "names no phone"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_model(
    cli, speech_corpus, held_out, tmp_path, monkeypatch, files, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    for name, text in {"good": speech_corpus.lexicon.read_text(), **files}.items():
        (tmp_path / name).write_text(text)
    result = cli("train", held_out, "--out", "model", *arguments)
    errors = [line for line in result.err.splitlines() if not line.startswith("warning: ")]
    assert result.status != 0 and len(errors) == 1 and cause in errors[0]
    assert not (tmp_path / "model").exists()
