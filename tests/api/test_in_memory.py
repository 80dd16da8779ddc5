"""The public functions give the same from memory as from disk, and the same as the commands."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst import Hypothesis, InputError, Utterance, Weights
from hsmm_fst.formats.archives import read_matrices
from tests.runs import assert_same_model
from tests.speech import RATE, WORDS, make_corpus

QUICK = {"iterations": 2, "lda": False, "triphones": False}
LEXICON = {word: " ".join(word) for word in WORDS}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return make_corpus(tmp_path_factory.mktemp("held"), 8, seed=3)


@pytest.fixture(scope="module")
def graph(speech_model, corpus):
    hsmm_fst.estimate_lm([" ".join(WORDS)], corpus.folder.parent / "lm", order=1)
    graph = hsmm_fst.compile_graph(speech_model, corpus.folder.parent / "lm", lexicon=LEXICON)
    graph.save(corpus.folder.parent / "graph")
    return graph


def samples(corpus):
    return {
        key: Utterance(speech.samples.astype(np.int16), RATE, speech.text, f"s{n % 2}")
        for n, (key, speech) in enumerate(corpus.truth.items())
    }


@pytest.fixture(params=["samples", "features"])
def held(request, corpus):
    data = samples(corpus)
    return hsmm_fst.compute_features(data) if request.param == "features" else data


def test_training(corpus, held, tmp_path):
    config = hsmm_fst.read_config(QUICK)
    hsmm_fst.train(corpus.folder, corpus.lexicon, config=QUICK, jobs=1).save(tmp_path / "a")
    hsmm_fst.train(held, LEXICON, config=config, jobs=1).save(tmp_path / "b")
    assert_same_model(tmp_path / "a", tmp_path / "b")


def test_decoding_and_tuning(speech_model, graph, corpus, held):
    words = hsmm_fst.decode(speech_model, graph, held)
    assert words == hsmm_fst.decode(speech_model, graph, corpus.folder)
    assert hsmm_fst.score(held, words)["error_rate"] < 5
    start = Weights(3, 1, 4)
    tuned = hsmm_fst.tune(speech_model, graph, held, weights=start).weights
    assert (
        tuned == hsmm_fst.tune(speech_model, replace(graph, weights=start), corpus.folder).weights
    )
    assert tuned.lm_weight < 6


def test_aligning(speech_model, corpus, held):
    def starts(data):
        found = hsmm_fst.align(speech_model, data).items()
        return [(key, w["text"], w["start"]) for key, each in found for w in each["words"]]

    assert starts(held) == starts(corpus.folder)


def test_matrices_equal_the_commands_archives(cli, speech_model_file, corpus, tmp_path):
    data = samples(corpus)
    cli("features", corpus.folder, "--out", tmp_path)
    cli("loglikes", speech_model_file, corpus.folder, "--adapt", "--out", tmp_path)
    features = {key: each.features for key, each in hsmm_fst.compute_features(data).items()}
    scores = hsmm_fst.log_likelihoods(speech_model_file, data, adapt=True)
    np.testing.assert_equal(features, dict(read_matrices(tmp_path / "feats.ark")))
    np.testing.assert_equal(scores, dict(read_matrices(tmp_path / "loglikes.ark")))
    for key, pdfs in hsmm_fst.align_frames(speech_model_file, data).items():
        assert len(pdfs) == len(features[key])
        better = scores[key] > scores[key][np.arange(len(pdfs)), pdfs, None]
        assert better.mean() < 0.05  # few distributions fit a frame better than its own


def test_lattices_and_rescoring_equal_the_commands(cli, speech_model_file, graph, corpus, tmp_path):
    data, model, first = samples(corpus), speech_model_file, tmp_path / "first"
    flags = "--lattices", "--lattice-beam=300", "--beam=300", "--out", first
    cli("decode", model, corpus.folder.parent / "graph", corpus.folder, *flags)
    cli("rescore-nbest", model, first, corpus.folder, "-n3", "--out", tmp_path)
    lattices = hsmm_fst.decode_lattices(model, graph, data, beam=300, lattice_beam=300)
    nbest = {key: lattice.nbest(3) for key, lattice in lattices.items()}
    for key, stored in hsmm_fst.read_lattices(first).items():
        assert len({each.words for each in nbest[key]}) == 3
        for ours, theirs in zip(nbest[key], stored.nbest(3), strict=True):
            assert ours.words == theirs.words
            assert ours.total(stored.weights) == pytest.approx(
                theirs.total(graph.weights), abs=0.01
            )
        arcs = stored.arcs()
        for start, _, word in corpus.truth[key].words:
            assert np.abs(arcs["start"][arcs["word"] == word] - start).min() < 0.06
    ranked = hsmm_fst.rescore_nbest(model, nbest, data, graph.weights)
    rows = [line.split()[4:] for line in (tmp_path / "nbest.txt").read_text().splitlines()]
    assert rows == [list(each.words) for listed in ranked.values() for each in listed]


def test_tuning_a_rescoring_learns_to_distrust_bad_graph_costs(speech_model, corpus):
    data, start = samples(corpus), Weights(10, 2, 0)
    said = {key: tuple(each.text.split()) for key, each in data.items()}
    lists = {k: [Hypothesis(w, [0, 0, 0]), Hypothesis(w[1:], [0, 0, 0])] for k, w in said.items()}
    for key, (right, wrong) in hsmm_fst.rescore_nbest(speech_model, lists, data, start).items():
        lead = wrong.total(start) - right.total(start)
        lists[key][0] = Hypothesis(said[key], [1.1 * lead, 0, 0])

    def errors(weights):
        ranked = hsmm_fst.rescore_nbest(speech_model, lists, data, weights)
        return hsmm_fst.score(said, {key: found[0].words for key, found in ranked.items()})[
            "errors"
        ]

    assert errors(start) == len(data)
    assert errors(hsmm_fst.tune_rescoring(speech_model, lists, data, start)) == 0


def test_adapt_compare_and_describe_equal_the_commands(cli, speech_model_file, corpus, tmp_path):
    cli("adapt", speech_model_file, corpus.folder, "--out", tmp_path / "a")
    adapted = hsmm_fst.adapt(speech_model_file, samples(corpus))
    adapted.save(tmp_path / "b")
    assert_same_model(tmp_path / "a", tmp_path / "b")
    facts = json.loads(cli("info", tmp_path / "a", "--json").out)
    assert json.loads(json.dumps(hsmm_fst.describe(adapted))) == facts and facts["speaker"]
    texts = {"ref": "a b c", "one": "a", "two": "a b"}
    for name, text in texts.items():
        (tmp_path / name).write_text(f"u {text}\n")
    printed = json.loads(cli("compare", *(tmp_path / name for name in texts), "--json").out)
    assert hsmm_fst.compare(*({"u": text} for text in texts.values())) == printed


def test_features_name_what_they_skip_and_refuse_other_settings(
    speech_model, graph, corpus, tmp_path
):
    (shutil.copytree(corpus.folder, tmp_path / "data") / "s0/u000.wav").write_bytes(b"RIFF")
    skipped, dense = {}, {"features": {"frame_shift": 0.005}}
    data = hsmm_fst.compute_features(tmp_path / "data", dense, skipped=skipped)
    assert list(skipped) == ["u000"] and len(data) == 7
    with pytest.raises(InputError, match=r"every 0\.005 s .* not .* every 0\.01 s"):
        hsmm_fst.decode(speech_model, graph, data)


def test_look_up_guesses_nothing():
    found = hsmm_fst.look_up({"a": [["x"], ["y"]], "be": "b i"}, "A-be, — bee")
    assert found == {"A-be,": [("x", "b", "i"), ("y", "b", "i")], "—": [()]}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda m, g, d: hsmm_fst.decode(g, m, d), "`model` must be an hsmm_fst.Model or a path"),
        (lambda m, g, d: hsmm_fst.decode(m, g, np.zeros(800)), "`data` must be a path or a dict"),
        (lambda m, g, d: hsmm_fst.decode(m, g, {"u": np.zeros(800)}), "hsmm_fst.Utterance"),
        (lambda m, g, d: hsmm_fst.decode(m, g, d, weights=(1, 1, 0)), "hsmm_fst.Weights or None"),
        (lambda m, g, d: hsmm_fst.decode(m, g, d, beam="wide"), "`beam` must be a number"),
        (lambda m, g, d: hsmm_fst.decode_scores(g, {"u": 1}), "matrix of numbers"),
        (lambda m, g, d: hsmm_fst.train(d, ["a"]), "lexicon"),
        (lambda m, g, d: hsmm_fst.align(None, d), "`model` must be"),
        (lambda m, g, d: hsmm_fst.pronounce(3, "a"), "`model` must be"),
        (lambda m, g, d: hsmm_fst.Stream(g, m), "`model` must be"),
        (lambda m, g, d: hsmm_fst.rescore_nbest(m, {"u": ["a"]}, d, Weights()), "Hypothesis"),
        (lambda m, g, d: hsmm_fst.score({"u": 3}, {"u": "a"}), "string or a list of words"),
        (lambda m, g, d: hsmm_fst.score({"u": "a"}, {"u": [["a"]]}), "one sentence"),
        (lambda m, g, d: hsmm_fst.compute_features(d, {"feature": {}}), "did you mean 'features'"),
        (lambda m, g, d: hsmm_fst.describe(3), "`subject` must be"),
        (lambda m, g, d: hsmm_fst.estimate_lm(d, None), "`out` must be a path"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(speech_model, graph, corpus, call, cause):
    with pytest.raises(InputError, match=cause):
        call(speech_model, graph, samples(corpus))


def test_a_language_model_does_not_replace_its_text(tmp_path):
    (tmp_path / "words").write_text("u1 a b\n")
    with pytest.raises(InputError, match="one of the inputs"):
        hsmm_fst.estimate_lm(tmp_path / "words", tmp_path / "words")
    assert (tmp_path / "words").read_text() == "u1 a b\n"
