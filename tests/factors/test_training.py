import json
from functools import reduce

import numpy as np
import pytest
from scipy.signal import lfilter

import hsmm_fst
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.factors.schedule import factor_parts
from hsmm_fst.factors.tables import read_labels
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.lexicon import read_lexicon
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import training_set
from hsmm_fst.training.schedule import Schedule
from tests import speech

CONFIG = {"iterations": 3, "lda": False, "adaptive": False, "outputs": {"mixtures": 1}}


def utterance(number):
    """Odd ones go through a filter, every other `a` is loud, and half are spoken slowly."""
    said, rng = speech.sentence(6, number), np.random.default_rng(number)
    stretch = 1 + number // 2 % 2
    samples = rng.normal(0, speech.FLOOR, stretch * len(said.samples))
    spans = []
    for start, end, name in said.phones:
        first, last = (round(stretch * time * speech.RATE) for time in (start, end))
        sound = np.concatenate([speech._phone(name, rng) for _ in range(5)])[: last - first]
        loud = rng.random() < 0.5
        samples[first:last] += sound * (0.25 if name == "a" and not loud else 1)
        spans.append(f"u{number} 1 {stretch * start} {stretch * (end - start)} {int(loud)}\n")
    if number % 2:
        samples = lfilter([0.5, -0.45], 1, samples)
    return said._replace(samples=samples), spans


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("factors"), np.random.default_rng(0)
    rows, spans = ["utterance,the_$line$,coin"], []
    for number in range(48):
        said, timed = utterance(number)
        speech.write_speech(folder / "data" / "one", f"u{number}", said)
        line = "" if number < 2 else ("wide", "thin")[number % 2]
        rows.append(f"u{number},{line},{rng.choice(['heads', 'tails'])}")
        spans += timed
    (folder / "data/factors.csv").write_text("\n".join(rows))
    (folder / "data/stress.ctm").write_text("".join(spans))
    (folder / "lexicon.txt").write_text(speech.LEXICON)
    return folder


@pytest.fixture(scope="module")
def model_file(corpus):
    factors = ["the_$line$", "coin", "stress", "rate"]
    data, lexicon = corpus / "data", corpus / "lexicon.txt"
    hsmm_fst.train(data, lexicon, config=CONFIG, factors=factors, jobs=1).save(corpus / "model")
    return corpus / "model"


def test_planted_factors_are_found_and_an_irrelevant_one_is_not(cli, model_file):
    found = json.loads(cli("info", model_file, "--json").out)["training"]["factors"]
    assert found["the_$line$"]["outputs"]["splits"] >= 3 * len(speech.RESONANCES)
    assert 90 < found["the_$line$"]["percent_labelled"] < 100
    assert found["rate"]["durations"]["splits"] >= len(speech.RESONANCES)
    assert found["coin"]["outputs"]["splits"] == found["coin"]["durations"]["splits"] == 0


def test_labels_of_phones_reach_the_right_phones(cli, model_file):
    trees = {phone: cli("info", model_file, "--tree", phone).out for phone in speech.RESONANCES}
    assert [phone for phone, tree in trees.items() if "stress ≤ 0?" in tree] == ["a"]


def test_the_result_is_an_ordinary_model(model_file, tmp_path):
    model = hsmm_fst.Model.load(model_file)
    for trees in (model.output_trees, model.duration_trees):
        assert (trees.attribute < 4).all()
    assert np.diff(model.mixtures.offsets).max() > 1
    assert "mixing" not in model.training
    spoken = {f"u{number}": utterance(number)[0] for number in range(100, 104)}
    for key, said in spoken.items():
        speech.write_speech(tmp_path / "data" / "one", key, said)
    (tmp_path / "text").write_text("u " + " ".join(speech.WORDS))
    hsmm_fst.estimate_lm(tmp_path / "text", tmp_path / "lm.arpa", order=1)
    graph = hsmm_fst.compile_graph(model, tmp_path / "lm.arpa")
    heard = hsmm_fst.decode(model, graph, tmp_path / "data", jobs=1)
    assert heard == {key: tuple(said.text.split()) for key, said in spoken.items()}


def test_info_names_factors_as_they_were_written_and_draws_trees(cli, model_file, tmp_path):
    assert "the_$line$:" in cli("info", model_file).out
    assert cli("info", model_file, "--tree", "a", "--durations").out.startswith("rate ≤")
    assert cli("info", model_file, "--tree", "a", "--draw", tmp_path / "a.svg").status == 0
    assert "the_$line$ is" in (tmp_path / "a.svg").read_text()
    assert "there is no phone 'q'" in cli("info", model_file, "--tree", "q").err
    assert "state from 1" in cli("info", model_file, "--tree", "a", "--state", "0").err


@pytest.mark.parametrize(
    "changes",
    [
        {"durations": {"family": "geometric", "tying": "state"}, "lda": True, "splice": 1},
        {"durations": {"joint": False}, "triphones": False, "outputs": {"mixtures": 2}},
    ],
)
def test_factors_combine_with_other_settings(speech_corpus, tmp_path, changes):
    (tmp_path / "table.csv").write_text("speaker;group\ns0;x\ns1;y\n")
    hsmm_fst.train(
        speech_corpus.folder,
        speech_corpus.lexicon,
        config=CONFIG | changes,
        factors=["group", "rate"],
        factor_table=tmp_path / "table.csv",
        jobs=1,
    ).save(tmp_path / "model")
    model = hsmm_fst.Model.load(tmp_path / "model")
    assert model.training["factors"]["group"]["values"] == ["x", "y"]
    assert model.durations.memoryless.all() == changes.get("lda", False)


def test_factors_combine_with_adaptive_and_discriminative_training(tmp_path):
    corpus = speech.make_corpus(tmp_path, utterances=18, speakers=3)
    config = {"iterations": 3, "discriminative": 1}
    trained = hsmm_fst.train(corpus.folder, corpus.lexicon, config=config, factors=["rate"], jobs=1)
    trained.save(tmp_path / "model")
    model = hsmm_fst.Model.load(tmp_path / "model")
    assert model.adaptive and "rate" in model.training["factors"]
    aligned = hsmm_fst.align(model, corpus.folder, jobs=1)
    assert aligned.keys() == corpus.truth.keys()


def test_the_pause_probability_is_still_estimated_after_integration(speech_corpus, tmp_path):
    features = extract(corpus := read_corpus(speech_corpus.folder), FeatureConfig(), tmp_path)
    vocabulary = Vocabulary(Pronouncer(read_lexicon(speech_corpus.lexicon)), features.tokens())
    data, parts = (
        training_set(features, vocabulary, 3)[0],
        factor_parts(read_labels(corpus, ["rate"], None, None)),
    )
    schedule = Schedule(data, TrainConfig(states=3, lda=False, iterations=1), Workers(), parts)
    *steps, (_, last) = (step for step in schedule.steps() if step[0] != "pronunciations")
    state = reduce(lambda state, step: step[1](state), steps, schedule.start())
    assert state.notes
    estimate = last(state.with_model(pause_probability=0.9)).model.pause_probability
    assert estimate == pytest.approx(state.model.pause_probability, abs=0.03)
