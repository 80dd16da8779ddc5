from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from hsmm_fst import InputError, Utterance, Voice, train_voice
from hsmm_fst.formats.hts_labels import Label
from hsmm_fst.synthesis.expectation import Hypotheses
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text import prosody
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.text.prosody import SUFFIXES
from hsmm_fst.voices.prosodic_streams import LogF0, log_likelihoods
from hsmm_fst.voices.prosody import JointTraining
from tests.sounds import save
from tests.speech import LEXICON, RATE, WORDS
from tests.voiced import spoken

LOW, HIGH = 120, 160  # Hz, without an accent and with one
TEXT = "toke mesa sakimo ma."


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """The voice, its training, and the planted accents, of which the text gives no hint."""
    folder, rng, planted, seen = tmp_path_factory.mktemp("joint"), np.random.default_rng(0), [], []
    for n in range(24):
        words, accents = rng.choice(WORDS, 5), rng.permutation(5) < 2
        pitches = np.where(accents, HIGH, LOW) * rng.uniform(0.97, 1.03, (2, 5))
        said = [spoken(w, (n, k), pitches[:, k]).samples for k, w in enumerate(words)]
        silence = said[0][: RATE // 5]
        samples = np.concatenate([silence, *(x[len(silence) :] for x in said), silence])
        save(folder / f"u{n:02d}.wav", samples, RATE).with_suffix(".lab").write_text(
            " ".join(words)
        )
        planted += [*accents]
    (lexicon := folder / "lexicon.dict").write_text(LEXICON)
    train = JointTraining.train
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(JointTraining, "train", lambda *given: seen.extend(given) or train(*given))
        train_voice(folder, lexicon=lexicon, prosody="joint", jobs=1).save(folder / "joint.voice")
    return Voice.load(folder / "joint.voice"), *seen, np.array(planted)


def sentence_of(voice):
    return next(FrontEnd.from_stored(voice.front_end, voice.front_end_arrays).sentences(TEXT))


def test_only_the_named_decisions_are_hidden(monkeypatch):
    seen = []
    monkeypatch.setattr(JointTraining, "train", lambda own, voice: seen.append(own.hidden) or voice)
    data = {"one": Utterance(spoken(TEXT).samples.astype(np.int16), RATE, TEXT)}
    train_voice(data, graphemes=True, prosody="joint", hidden=["tones", "breaks"], jobs=1)
    assert seen == [(prosody.BREAK, prosody.TONE)]
    with pytest.raises(InputError, match="names some of breaks"):
        train_voice(data, graphemes=True, prosody="joint", hidden=["stress"])


def test_planted_accents_are_recovered(trained):
    _, training, fixed, planted = trained
    posteriors = training.fit(fixed.log_f0, fixed.durations).posteriors
    assert ((posteriors[..., 3:].sum(axis=(1, 2, 3)) > 0.5) == planted).mean() > 0.95


@pytest.mark.parametrize("tied", [True, False])
def test_with_fixed_trees_the_likelihood_never_falls(trained, tied, monkeypatch):
    _, training, fixed, _ = trained
    monkeypatch.setattr("hsmm_fst.voices.prosody._CLUSTERINGS", 0)
    training = replace(training, f0=replace(training.f0, tied=tied))
    fit, objectives = training.fit(fixed.log_f0, fixed.durations), []
    tyings = training.cluster(fit)
    for n in range(8):
        objectives.append((fit := training.iterate(fit, tyings, grow=n == 0)).objective)
    assert np.diff(objectives).min() > -1e-6 and objectives[-1] > objectives[0] + 1


def test_a_hypothesis_scores_as_its_frames_do():
    x = np.random.default_rng(0).normal(5, 0.1, (2, 30, 3))  # two leaves, with 10 unvoiced frames
    rows = np.stack([np.full((2, 3), 30), x.sum(axis=1), (x**2).sum(axis=1)], axis=2)
    rows = np.column_stack([[40, 40], rows.reshape(2, 9)])
    kind = LogF0(rows[:, None], tied=False)
    natural = kind.estimate(None, rows).natural
    found = log_likelihoods(kind.lowered(np.array([0.1, 0])).rows, np.ones((2, 1, 1), int), natural)
    density = norm(x[1].mean(axis=0), x[1].std(axis=0)).logpdf(x[0] - [0.1, 0, 0]).sum()
    spaces = 3 * (30 * np.log(0.75) + 10 * np.log(0.25))
    assert found[0, 0] - 45 * np.log(2 * np.pi) == pytest.approx(density + spaces, abs=0.01)


def test_a_label_sets_the_pitch_and_text_gets_the_mean(trained):
    model = trained[0].model
    sentence = sentence_of(model)

    def pitch(suffix, hypotheses=None):
        labels = [Label(label[: -len(suffix)] + suffix) for label in sentence.labels]
        f0 = Generator(model).tracks(labels, Delivery(), 0, hypotheses).f0
        return np.exp(np.log(f0[f0 > 0]).mean())

    assert (pitch("unun"), pitch("unAn")) == pytest.approx((LOW, HIGH), rel=0.06)
    mean = pitch("unun", sentence.hypotheses)
    assert mean == pytest.approx(LOW**0.6 * HIGH**0.4, rel=0.06)
    f0 = next(trained[0]._synthesiser.say(TEXT, Delivery())).tracks.f0
    assert np.exp(np.log(f0[f0 > 0]).mean()) == pytest.approx(mean)


def test_the_mean_is_that_of_the_labels_written_out(trained):
    model = trained[0].model
    (labels, _, weights), questions = sentence_of(model), QuestionSet(model.questions)
    stream, rows = Hypotheses(questions, questions.answers(labels), weights).expected(model.log_f0)
    written = (questions.answers([x.split("/K:")[0] + end for x in labels]) for end in SUFFIXES)
    leaves = np.stack([model.log_f0.find_leaves(answers) for answers in written], axis=1)
    shares = weights[..., None] * model.log_f0.voiced[leaves]
    sums = (shares * model.log_f0.means[leaves, 0]).sum(axis=1)
    assert stream.voiced[rows] == pytest.approx(shares.sum(axis=1), abs=1e-6)
    assert (stream.means[:, 0] * stream.voiced)[rows] == pytest.approx(sums, abs=1e-6)


def test_an_exported_voice_does_not_claim_festivals_labels(trained, tmp_path):
    trained[0].export(tmp_path / "v.htsvoice")
    exported, labels = Voice.load(tmp_path / "v.htsvoice"), sentence_of(trained[0].model).labels
    assert exported.model.facts["label_format"] == "HSMM_FST"
    tracks = [
        Generator(voice.model).tracks([*map(Label, labels)], Delivery())
        for voice in (exported, trained[0])
    ]
    assert tracks[0].f0 == pytest.approx(tracks[1].f0, rel=1e-4)


def test_speech_without_pitch_keeps_the_rules_labels(trained, caplog):
    _, training, fixed, _ = trained
    whispered = replace(training.f0, rows=training.f0.rows * np.eye(10)[0])
    voice = replace(training, f0=whispered).train(fixed)
    assert voice.log_f0 is fixed.log_f0 and voice.facts["prosody"] == "fixed"
    assert "no pitch" in caplog.text


@pytest.mark.parametrize(
    "flags", [["--graphemes", "--average"], ["--labels=x", "--questions=y"]], ids=str
)
def test_what_joint_cannot_go_with_is_named(cli, tmp_path, flags):
    run = cli("voice", "train", tmp_path, "--prosody=joint", *flags, "--out", tmp_path / "v")
    assert run.status == 1 and "--prosody joint" in run.err and run.err.count("\n") == 1
