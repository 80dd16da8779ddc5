import doctest
import shutil

import numpy as np
import pytest
import soundfile

import hsmm_fst
from hsmm_fst import Voice, train_voice
from hsmm_fst.base.shipped import DATA
from hsmm_fst.features.f0 import track_f0
from hsmm_fst.formats.hts_labels import Label, central_phone
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.text.front_end import FrontEnd
from tests.sounds import save
from tests.speech import RATE, write_speech
from tests.voiced import VOICED, make_voiced_corpus, random_text, spoken

TEXT = "toke mesa, sakimo ma tiska."


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = make_voiced_corpus(tmp_path_factory.mktemp("voiced"))
    write_speech(folder / "data", "wrong", spoken("simi simi ki simi ki."), "kato ma toke kato ma.")
    write_speech(folder / "data", "numeral", spoken("ma ki so."), "ma 7 so.")
    two = np.concatenate([spoken("ma ki.").samples, np.zeros(3 * RATE), spoken("so te.").samples])
    save(folder / "data/two.wav", two, RATE).with_suffix(".lab").write_text("ma ki. so te.")
    return folder


@pytest.fixture(scope="module")
def voice(corpus):
    trained = train_voice(corpus / "data", lexicon=corpus / "lexicon.txt", work=corpus / "work")
    trained.save(corpus / "my.voice")
    return Voice.load(corpus / "my.voice")


def labels_of(voice, text):
    front_end = FrontEnd.from_stored(voice.model.front_end, voice.model.front_end_arrays)
    return next(front_end.sentences(text)).labels


def test_a_recogniser_of_the_speaker_hears_the_voices_words(corpus, voice, tmp_path):
    config = {"lda": False, "triphones": False, "iterations": 1, "outputs": {"mixtures": 1}}
    model = hsmm_fst.train(corpus / "data", corpus / "lexicon.txt", config=config)
    words = (corpus / "lexicon.txt").read_text().split("\n")
    hsmm_fst.estimate_lm(
        {"all": [line.split()[0] for line in words if line]}, tmp_path / "lm", order=1
    )
    data = {"said": hsmm_fst.Utterance(voice.speak(TEXT), voice.rate)}
    heard = hsmm_fst.decode(model, hsmm_fst.compile_graph(model, tmp_path / "lm"), data)
    assert heard["said"] == ("toke", "mesa", "sakimo", "ma", "tiska")


def test_the_voice_has_the_speakers_pitch_voicing_and_timing(voice):
    labels = labels_of(voice, TEXT)
    tracks = Generator(voice.model).tracks([*map(Label, labels)], Delivery())
    phones, frames = np.array([*map(central_phone, labels)]), tracks.durations.sum(axis=1)
    middles = np.cumsum(frames) - frames // 2
    assert ((tracks.f0[middles] > 0) == np.isin(phones, [*VOICED])).all()
    assert frames[phones != "pau"].mean() * 0.005 == pytest.approx(0.095, abs=0.01)
    assert frames[phones == "pau"][1] * 0.005 == pytest.approx(0.25, abs=0.06)
    f0 = track_f0(voice.speak(TEXT).astype(np.float32), voice.rate, 40, 70, 300)
    early, *_, late = (np.median(part) for part in np.array_split(f0[f0 > 0], 4))
    assert (early, late) == pytest.approx((141, 117), abs=6)


def test_a_recording_is_aligned_and_its_times_are_spoken_again(voice):
    natural = spoken(TEXT).samples.astype(np.int16)
    found = voice.align({"one": hsmm_fst.Utterance(natural, RATE, TEXT)}, jobs=1)["one"]
    assert found["ends"][-1] == pytest.approx(len(natural) / RATE, abs=0.01)
    errors = found["spectrum"] - voice.model.spectrum.means[found["leaves"]]
    assert errors[:, :4].var(axis=0).sum() < 0.2 * found["spectrum"][:, :4].var(axis=0).sum()
    slow = voice.resynthesise(TEXT, ends=2 * found["ends"])
    assert len(slow) / len(natural) == pytest.approx(2, abs=0.01)
    with pytest.raises(hsmm_fst.InputError, match="a time for each"):
        voice.resynthesise(TEXT, ends=[1.0])


def test_the_spectrum_may_be_generated_by_the_caller(voice):
    def steps(leaves, means):
        return means[leaves, : means.shape[1] // 3]

    own, usual = voice.resynthesise(TEXT, generate=steps), voice.speak(TEXT)
    assert (voice.resynthesise(TEXT) == usual).all() and 0.5 < np.corrcoef(own, usual)[0, 1] < 0.999


def test_bad_utterances_are_listed_and_long_silence_is_cut_out(corpus, voice):
    listed = dict(
        line.split("\t") for line in (corpus / "work/skipped.txt").read_text().splitlines()
    )
    assert listed.keys() == {"wrong", "numeral"} and "transcript" in listed["wrong"]
    assert voice.model.facts["utterances"] == 30 + 2 and voice.model.postfilter == 1
    assert voice.model.durations.means.sum(axis=1).max() * 0.005 < 0.4


@pytest.mark.parametrize(("covariance", "rows"), [("tied-after", 1), ("untied", None)])
def test_labels_and_questions_train_the_same_voice_on_any_number_of_jobs(
    cli, corpus, voice, tmp_path, covariance, rows
):
    (tmp_path / "labels").mkdir()
    for n in range(12):
        lines = labels_of(voice, random_text((0, n)))
        (tmp_path / f"labels/u{n:03d}.lab").write_text("\n".join(lines))
    asked = (f'QS "{q.name}" {{{",".join(q.patterns)}}}\n' for q in voice.model.questions)
    (tmp_path / "q.hed").write_text("".join(asked))
    flags = "--labels", tmp_path / "labels", "--questions", tmp_path / "q.hed"
    flags += "--covariance", covariance, "--work", tmp_path / "work"
    for jobs in (1, 2):
        run = cli(
            "voice", "train", corpus / "data", *flags, "-j", jobs, "--out", tmp_path / f"{jobs}"
        )
        assert "12 utterances done, 21 skipped" in run.err
    one, two = (Voice.load(tmp_path / name) for name in "12")
    assert len(one.model.spectrum.variances) == (rows or len(one.model.spectrum.means))
    samples = [each.speak_labels(labels_of(voice, TEXT)) for each in (one, two)]
    assert np.array_equal(*samples) and samples[0].std() > 1000


def test_the_docstrings_examples_run(corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").mkdir()
    for file in corpus.glob("data/u00[0-2].*"):
        shutil.copy(file, "recordings")
    runner, find = doctest.DocTestRunner(), doctest.DocTestFinder().find
    for documented in (Voice, train_voice, hsmm_fst.adapt_voice):
        for example in find(documented, extraglobs={"hsmm_fst": hsmm_fst}):
            runner.run(example)
    assert runner.tries > 15 and not runner.failures


def test_a_few_seconds_in_one_file_give_a_voice_of_letters(cli, corpus, tmp_path):
    for suffix in (".wav", ".lab"):
        shutil.copy(corpus / f"data/u001{suffix}", tmp_path)
    run = cli("voice", "train", tmp_path / "u001.wav", "--graphemes", "--out", tmp_path / "v")
    assert run.status == 0 and "a voice needs" in run.err
    cli("speak", tmp_path / "v", (tmp_path / "u001.lab").read_text(), "--out", tmp_path / "x.wav")
    assert 0 < np.abs(soundfile.read(tmp_path / "x.wav")[0]).max() <= 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "say how words are pronounced"),
        (["--language=de"], "say how words are pronounced"),
        (["--graphemes", "--labels=x"], "only one of"),
        (["--labels=x"], "go together"),
        (["--graphemes", "--mdl-weight=0"], "MDL weight"),
        (["--graphemes", "--sample-rate=4000"], "sample rate"),
        (["--graphemes", "--f0-range", "300", "100"], "F0"),
    ],
)
def test_mistakes_are_named_before_any_work(cli, corpus, tmp_path, flags, message):
    run = cli("voice", "train", corpus / "data", *flags, "--out", tmp_path / "v")
    assert run.status == 1 and message in run.err and run.err.count("\n") == 1


def test_the_shipped_voice_is_small_carries_its_notice_and_says_what_it_is_given(cli, tmp_path):
    facts = hsmm_fst.describe(DATA / "english.voice")
    assert (DATA / "english.voice").stat().st_size < 300_000 and "Carnegie Mellon" in str(facts)
    text = "It costs $3.50, Dr. Zybrandt."
    assert cli("speak", "english", text, "--out", tmp_path / "x.wav").status == 0
    data = {"x": hsmm_fst.Utterance(tmp_path / "x.wav", text=text)}
    (found,) = hsmm_fst.align("english", data).values()
    said = " ".join(word for token in found["words"] for word in token["spoken"])
    assert said == "it costs three dollars and fifty cents doctor zybrandt" and not found["flags"]
