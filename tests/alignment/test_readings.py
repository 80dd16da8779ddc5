"""Numerals and unknown words, from the transcript to the output files."""

import json
from dataclasses import replace

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.api.inputs import lexicon_of
from hsmm_fst.formats.textgrid import Interval, Tier, write_textgrid
from hsmm_fst.graph.transcript import phone_graph
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.g2p import G2P
from tests.sounds import save
from tests.speech import RATE, make_corpus, say, write_speech

# English numerals as the made-up language says them
NUMERALS = {"nineteen": "mesa", "sixty": "kato", "seven": "simi", "one": "ma", "nine": "ki"}
NUMERALS |= {"six": "te", "thousand": "sakimo", "hundred": "toke", "and": "so"}
EXTRA = {word: " ".join(said) for word, said in NUMERALS.items()}


@pytest.mark.parametrize(
    "reading",
    ["nineteen sixty seven", "one nine six seven", "one thousand nine hundred and sixty seven"],
)
def test_the_audio_picks_the_reading(speech_model, tmp_path, reading):
    first, *rest = (NUMERALS[word] for word in reading.split())
    speech = say([0.2, "tiska", first, 0.3, *rest, "ma", 0.2])
    write_speech(tmp_path, "u", speech, "tiska 1967, ma")
    found = hsmm_fst.align(speech_model, tmp_path, language="en", extra_lexicon=EXTRA, jobs=1)["u"]
    _, numeral, _ = found["words"]
    assert (numeral["text"], numeral["spoken"]) == ("1967,", reading.split())
    assert (numeral["start"], numeral["end"]) == pytest.approx(
        (speech.words[1][0], speech.words[-2][1]), abs=0.03
    )
    assert not found["unspoken"] and not found["flags"]


@pytest.mark.parametrize("sign", [[], ["kato"]])
def test_a_sign_may_be_said_or_not(speech_model, tmp_path, sign):
    write_speech(tmp_path, "u", say([0.2, "tiska", *sign, "mesa", 0.2]), "tiska / mesa /")
    extra = {"slash": "k a t o"}
    found = hsmm_fst.align(speech_model, tmp_path, language="en", extra_lexicon=extra, jobs=1)["u"]
    assert [word["text"] for word in found["words"]] == ["tiska", *"/" * len(sign), "mesa"]
    assert not found["unspoken"] and not found["flags"]


def test_a_word_in_other_letters_is_aligned_by_its_sound(speech_model, tmp_path):
    write_speech(tmp_path, "u", say([0.2, "ki", "tomase", "so", 0.2]), "ki томасе so")
    word = hsmm_fst.align(speech_model, tmp_path, jobs=1)["u"]["words"][1]
    assert (word["text"], "".join(p["text"] for p in word["phones"])) == ("томасе", "tomase")


def test_branches_add_up_over_a_sentence(speech_model):
    def arcs(n):
        words = speech_model.pronouncer(language="en")
        vocabulary = Vocabulary(replace(words, extra=extra), [["1967"] * n], speech_model.phones)
        branches = vocabulary.transcript(["1967"] * n).branches
        return len(phone_graph(vocabulary.packed, branches, 0.5).source)

    extra = lexicon_of(EXTRA, None)
    assert arcs(30) - arcs(20) == arcs(20) - arcs(10) > 0


def test_guesses_can_be_corrected_where_they_are(cli, speech_model_file, tmp_path, monkeypatch):
    monkeypatch.setattr(G2P, "learn", None)  # the model has its own
    write_speech(tmp_path / "data", "u", say([0.2, "kamesi", "so", "tomi", 0.2]), "Kamesi, so tomi")
    out = tmp_path / "out"
    command = ["align", speech_model_file, tmp_path / "data", "--out", out, "-j1"]
    assert "guessed how to say" in cli(*command).err
    assert (out / "guesses.txt").read_text() == "kamesi\tk a m e s i\ntomi\tt o m i\n"
    assert (out / "unknown.txt").read_text() == "Kamesi,\t1\ntomi\t1\n"

    (out / "guesses.txt").write_text("kamesi k a m e s\nso i s o\n")
    assert cli(*command, "--extra-lexicon", out / "guesses.txt").status == 0
    words = json.loads((out / "alignments.json").read_text())["u"]["words"]
    assert ["".join(p["text"] for p in w["phones"]) for w in words] == ["kames", "iso", "tomi"]
    assert (out / "guesses.txt").read_text() == "kamesi k a m e s\nso i s o\n"
    assert (out / "guesses-2.txt").read_text() == "tomi\tt o m i\n"


def test_without_a_language_one_warning_names_the_flag(cli, speech_model_file, tmp_path):
    write_speech(tmp_path, "u", say([0.2, "ma", "kato", "so", "simi", 0.2]), "ma 60 so 7")
    result = cli("align", speech_model_file, tmp_path, "--out", tmp_path / "out", "-j1")
    assert result.status == 0 and result.err.count("--language") == 1
    assert (tmp_path / "out/phones.ctm").read_text().count("spn") == 2


def test_pronounce(cli, speech_model_file, speech_model):
    result = cli("pronounce", speech_model_file, "Mesa, ki-tomi", "😀")
    assert result.out == "mesa\tm e s a\nki\tk i\ntomi\tt o m i\n😀\tspn\n" and "😀" in result.err
    extra = {"one": ["m a1", "k i"], "mesa": "s o"}
    said = hsmm_fst.pronounce(speech_model, "1 Mesa", nbest=3, language="en", extra_lexicon=extra)
    assert said == [("one", ("m", "a")), ("one", ("k", "i")), ("mesa", ("s", "o"))]
    with pytest.raises(hsmm_fst.InputError, match="never saw the phone 'x'"):
        hsmm_fst.pronounce(speech_model, "ma", extra_lexicon={"ma": "x"})
    assert "choose from" in cli("pronounce", speech_model_file, "1", "--language=xx").err


def test_a_model_trains_on_numerals_and_remembers_its_language(tmp_path):
    corpus = make_corpus(tmp_path, 12)
    for file in corpus.folder.glob("*/*.lab"):
        file.write_text(file.read_text().replace("kato", "60").replace("simi", "7"))
    config = {"triphones": False, "lda": False, "adaptive": False}
    hsmm_fst.train(
        corpus.folder, corpus.lexicon, language="en", extra_lexicon=EXTRA, config=config, jobs=1
    ).save(tmp_path / "model")
    model = hsmm_fst.Model.load(tmp_path / "model")
    assert hsmm_fst.pronounce(model, "67") == [("sixty", tuple("kato")), ("seven", tuple("simi"))]
    for key, found in hsmm_fst.align(model, corpus.folder, jobs=1).items():
        phones = [phone["text"] for word in found["words"] for phone in word["phones"]]
        assert phones == [name for _, _, name in corpus.truth[key].phones]


def test_letters_and_numerals_without_a_lexicon(cli, tmp_path):
    corpus = make_corpus(tmp_path, 6)
    for file in corpus.folder.glob("*/*.lab"):
        file.write_text(file.read_text().replace("ma ", "ma: ").replace("toke", "10"))
    (tmp_path / "small.toml").write_text("triphones = false\nlda = false\nadaptive = false")
    flags = ["--graphemes", "--language=en", "--letters=:", "--config", tmp_path / "small.toml"]
    assert cli("train", corpus.folder, *flags, "--out", tmp_path / "m", "-j1").status == 0
    assert cli("pronounce", tmp_path / "m", "10 Ta:ki").out == "ten\tt e n\nta:ki\tt a : k i\n"


@pytest.fixture
def interview(tmp_path):
    """A TextGrid whose tier `said` has a numeral, and a folder with the same in plain words."""
    words = ["tiska", "kato", "simi", "ma", "sakimo"] * 3
    speech = say([0.2, *words, 0.2])
    write_speech(tmp_path / "plain", "u", speech)
    audio, seconds = save(tmp_path / "grid/u.wav", speech.samples, RATE), len(speech.samples) / RATE
    texts = {"said": "tiska 67 ma sakimo " * 3, "gloss": "so te so"}
    tiers = [Tier(name, [Interval(0, seconds, text)]) for name, text in texts.items()]
    write_textgrid(audio.with_suffix(".TextGrid"), tiers, seconds)
    return tmp_path / "grid", tmp_path / "plain"


def test_frames_are_aligned_with_the_same_reading_as_words(speech_model, interview):
    grid, plain = interview
    options = {"language": "en", "extra_lexicon": EXTRA, "tiers": "said", "jobs": 1}
    frames = hsmm_fst.align_frames(speech_model, grid, **options)
    (found,), expected = frames.values(), hsmm_fst.align_frames(speech_model, plain, jobs=1)["u"]
    assert np.mean(found == expected) > 0.98
    scores = hsmm_fst.log_likelihoods(speech_model, grid, tiers="said", jobs=1)
    assert scores.keys() == frames.keys()


def test_adapting_reads_transcripts_as_aligning_does(cli, speech_model_file, interview, tmp_path):
    def transform(model):
        return model.speaker.transforms[0].matrices

    grid, plain = interview
    expected = transform(hsmm_fst.adapt(speech_model_file, plain, jobs=1))
    options = {"language": "en", "extra_lexicon": EXTRA, "tiers": "said", "jobs": 1}
    found = transform(hsmm_fst.adapt(speech_model_file, grid, **options))
    np.testing.assert_allclose(found, expected, atol=1e-3)

    (tmp_path / "extra").write_text("".join(f"{word} {said}\n" for word, said in EXTRA.items()))
    flags = ["--language=en", "--extra-lexicon", tmp_path / "extra", "--tier=said", "-j1"]
    assert cli("adapt", speech_model_file, grid, *flags, "--out", tmp_path / "m").status == 0
    np.testing.assert_array_equal(transform(hsmm_fst.Model.load(tmp_path / "m")), found)
    refused = cli("adapt", speech_model_file, grid, *flags, "--graph=g", "--out", tmp_path / "n")
    assert refused.status and "leave out" in refused.err
