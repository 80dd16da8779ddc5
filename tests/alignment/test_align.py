"""`align` on synthetic speech: its times, its outputs, and the inputs that users bring."""

import csv
import json
import shutil
import subprocess

import kaldiio
import numpy as np
import pytest
from praatio import textgrid

from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.api.alignment import align
from hsmm_fst.formats.ctm import read_ctm
from hsmm_fst.formats.textgrid import Interval, Tier, read_textgrid, write_textgrid
from tests.sounds import save, write_files
from tests.speech import LEXICON, RATE, say, sentence, write_speech

ODD_WORDS = ["ʃɔ̃", "#1", "[ma", "k\\i", 'say"so', "=SUM(1;2)", "$x^$", "слово"]


def errors(found, truth):
    """The distance of each boundary from the true one, in seconds."""
    assert [each["text"] for each in found] == [text for _, _, text in truth]
    return np.abs(
        [[each["start"], each["end"]] for each in found] - np.array([t[:2] for t in truth])
    )


def quality(out):
    with open(out / "quality.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def run(cli, speech_model_file, tmp_path):
    """Align `tmp_path`/data into `tmp_path`/out."""
    arguments = "align", speech_model_file, tmp_path / "data", "--out", tmp_path / "out", "-j", 1
    return lambda *more: cli(*arguments, *more)


def test_times_are_accurate_and_unbiased(speech_model, tmp_path):
    truth = {f"u{n}": sentence(8, (7, n)) for n in range(6)}
    for key, speech in truth.items():
        write_speech(tmp_path / "ann", key, speech)
    found, late = align(speech_model, tmp_path, jobs=2), []
    assert found == align(speech_model, tmp_path, jobs=1)
    for key, speech in truth.items():
        phones = [phone for word in found[key]["words"] for phone in word["phones"]]
        assert errors(found[key]["words"], speech.words).max() < 0.03
        assert errors(phones, speech.phones).mean() < 0.01
        assert found[key]["flags"] == []
        assert not any(word["suspect"] for word in found[key]["words"])
        for ours, (start, end, _) in zip(phones, speech.phones, strict=True):
            late += [ours["start"] - start, ours["end"] - end]
    assert abs(np.mean(late)) < 0.003  # ignoring the centre of the window would give 0.0075


def test_the_outputs_agree(run, tmp_path, speech_model):
    speech, out = sentence(5, 1), tmp_path / "out"
    write_speech(tmp_path / "data", "u", speech)
    result = run()
    assert (result.status, result.out) == (0, "")
    assert "1 utterance done, 0 skipped" in result.err
    found = json.loads((out / "alignments.json").read_text())
    assert found == align(speech_model, tmp_path / "data")
    words, phones = read_textgrid(out / "u.TextGrid")
    assert list(words.intervals) == [(w["start"], w["end"], w["text"]) for w in found["u"]["words"]]
    assert (phones.intervals[0].start, phones.intervals[-1].end) == (0, len(speech.samples) / RATE)
    for tier in (words, phones):
        ctm = list(read_ctm(out / f"{tier.name}.ctm"))
        assert [entry.symbol for entry in ctm] == [each.text for each in tier.intervals]
        assert np.allclose([e.start for e in ctm], [i.start for i in tier.intervals], atol=1e-3)
    ((key, pdfs),) = kaldiio.load_ark(str(out / "ali.ark"))
    assert (key, len(pdfs)) == ("u", speech_model.features.frame_count(len(speech.samples)))
    changes = [speech_model.features.boundary(t + 1) for t in np.flatnonzero(np.diff(pdfs))]
    ends = changes[speech_model.states - 1 :: speech_model.states]
    assert np.allclose(ends, [each.end for each in phones.intervals[:-1]], atol=0.0051)


@pytest.mark.parametrize("background", ["room", "zeros", "hiss", "hum"])
def test_minutes_of_silence_belong_to_no_word(speech_model, tmp_path, background):
    speech = say([60, "mesa", "ki", 120, "toke", "so", 60])
    time = np.arange(len(speech.samples)) / RATE
    far = np.min([np.abs(time - np.clip(time, a, b)) for a, b, _ in speech.words], axis=0) > 0.1
    speech.samples[far] = {
        "room": speech.samples[far],
        "zeros": 0,
        "hiss": np.random.default_rng(0).normal(0, 200, far.sum()),
        "hum": 500 * np.sin(2 * np.pi * 220 * time[far]),
    }[background]
    found = align(speech_model, write_speech(tmp_path, "u", speech))["u"]
    assert errors(found["words"], speech.words).max() < 0.03
    assert found["flags"] == []


def test_a_silent_recording_gets_a_flagged_result(speech_model, tmp_path):
    found = align(speech_model, write_files(tmp_path, {"u.wav": np.zeros(32000), "u.lab": "ma so"}))
    assert "mismatch" in found["u"]["flags"]
    json.dumps(found, allow_nan=False)


def test_an_empty_transcript_is_silence_and_flags_speech(speech_model, tmp_path):
    write_speech(tmp_path / "ann", "quiet", say([1.0]), "")
    write_speech(tmp_path / "ann", "spoken", sentence(6), "")
    found = align(speech_model, tmp_path)
    assert [(each["words"], each["flags"]) for each in found.values()] == [
        ([], []),
        ([], ["mismatch"]),
    ]


def test_wrong_transcripts_are_flagged_and_listed_first(run, tmp_path):
    for n in range(6):
        text = sentence(6, (9, n)).text if n in (2, 5) else None
        write_speech(tmp_path / "data", f"u{n}", sentence(6, n), text)
    result, rows = run(), quality(tmp_path / "out")
    assert result.status == 0
    assert "2 of 6 may not match" in result.err
    assert {row["id"] for row in rows[:2]} == {"u2", "u5"}
    assert ["mismatch" in row["flags"] for row in rows] == [True] * 2 + [False] * 4


def test_one_wrong_word_is_suspect(speech_model, tmp_path):
    speech = say([0.2, "mesa", "ki", "toke", "so", "kato", 0.2])
    found = align(speech_model, write_speech(tmp_path, "u", speech, "mesa ki simi so kato"))["u"]
    assert max(found["words"], key=lambda word: word["misfit"])["text"] == "simi"
    assert found["words"][2]["suspect"]
    assert not found["words"][0]["suspect"]


def test_a_long_recording_keeps_its_place_past_untranscribed_speech(speech_model, tmp_path):
    speech = sentence(400, 3)
    kept = speech.words[:200] + speech.words[215:]
    path = write_speech(tmp_path, "u", speech, " ".join(word for _, _, word in kept))
    found = align(speech_model, path)["u"]
    assert (errors(found["words"], kept) < 0.03).mean() > 0.98
    assert found["flags"] == ["local-mismatch"]
    assert speech.words[195][0] < found["worst_time"] < speech.words[220][1]
    assert found["untranscribed"] > 2


def test_a_long_transcript_leaves_out_what_was_never_said(speech_model, tmp_path):
    speech = sentence(300, 4)
    tokens = speech.text.split()
    text = " ".join(tokens[:150] + ["Tiska!"] * 96 + tokens[150:])
    found = align(speech_model, write_speech(tmp_path, "u", speech, text))["u"]
    assert "unspoken-words" in found["flags"]
    assert found["unspoken"].count("Tiska!") > 90
    assert len(found["words"]) + len(found["unspoken"]) == 396
    assert errors(found["words"][-140:], speech.words[-140:]).max() < 0.04


def test_words_that_cannot_be_guessed_are_listed_and_aligned_as_spoken_noise(run, tmp_path):
    speech = say([0.3, "ki", "tomase", "so", 0.5, "tomase", 0.5, "ma", 0.3])
    write_speech(tmp_path / "data", "u", speech, "ki 東 so 東 ma")
    write_speech(tmp_path / "data", "v", say([0.3, "tomase", 0.3]), "東")
    assert "東 (3)" in run().err
    assert (tmp_path / "out/unknown.txt").read_text("utf-8") == "東\t3\n"
    found = json.loads((tmp_path / "out/alignments.json").read_text())
    truth = [(start, end, word.replace("tomase", "東")) for start, end, word in speech.words]
    assert errors(found["u"]["words"], truth).max() < 0.05
    assert [phone["text"] for phone in found["u"]["words"][1]["phones"]] == ["spn"]
    assert (found["u"]["flags"], found["v"]["flags"]) == ([], ["no-known-word"])


@pytest.mark.parametrize("sound", ["music", "speech"])
def test_an_unknown_word_beside_other_sound_keeps_a_words_length(speech_model, tmp_path, sound):
    speech = say([0.3, "ki", "so", "tiska", 0.2, 20, 0.2, "ma", "te", 0.3])
    pitches = 220 * 2 ** (np.random.default_rng(0).integers(0, 15, 80).repeat(RATE // 4) / 12)
    other = sentence(60).samples[: 20 * RATE]
    if sound == "music":
        other = 1500 * sum(np.sin(2 * np.pi * k * pitches.cumsum() / RATE) / k for k in range(1, 7))
    first = round((speech.words[2][1] + 0.2) * RATE)
    speech.samples[first : first + len(other)] = other
    found = align(speech_model, write_speech(tmp_path, "u", speech, "ki so <unk> ma te"))["u"]
    word = found["words"][2]
    assert word["phones"][0]["text"] == "spn" and word["end"] - word["start"] < 2
    assert found["untranscribed"] > 10 and found["flags"]


def test_words_keep_their_spelling(speech_model, tmp_path):
    speech = say([0.3, "mesa", "ki", "so", "te", 1.0, "ma", 0.3])
    path = write_speech(tmp_path, "u", speech, "“Mesa, — KI-so te—ma")
    words = align(speech_model, path)["u"]["words"]
    assert [word["text"] for word in words] == ["“Mesa,", "KI-so", "te", "ma"]
    assert [phone["text"] for phone in words[1]["phones"]] == list("kiso")


def test_a_lexicon_adds_words_and_chooses_pronunciations(speech_model, tmp_path):
    lexicon = write_files(tmp_path, {"lexicon.txt": "x t a\nx s o m e\nunused ʒ\n"}) / "lexicon.txt"
    path = write_speech(tmp_path, "u", say([0.3, "some", "ta", 0.3]), "x x")
    words = align(speech_model, path, lexicon=lexicon)["u"]["words"]
    assert ["".join(phone["text"] for phone in word["phones"]) for word in words] == ["some", "ta"]


def test_an_unseen_phone_is_named_with_its_words(run, tmp_path):
    write_speech(tmp_path / "data", "u", sentence(2), "ma rouge")
    result = run("--lexicon", write_files(tmp_path, {"l": LEXICON + "rouge ʒ o\n"}) / "l")
    assert result.status == 1
    assert "'ʒ', used by rouge" in result.err


@pytest.fixture
def odd_output(run, tmp_path):
    write_speech(tmp_path / "data", "@u", sentence(len(ODD_WORDS)), " ".join(ODD_WORDS))
    write_files(tmp_path, {"l": "".join(f"{word} t i s k a\n" for word in ODD_WORDS)})
    assert run("--lexicon", tmp_path / "l").status == 0
    return tmp_path / "out"


def test_odd_words_stay_text_in_every_output(odd_output, cli, tmp_path):
    grid = textgrid.openTextgrid(str(odd_output / "@u.TextGrid"), False)
    assert [entry.label for entry in grid.getTier("words").entries] == ODD_WORDS
    assert [entry.symbol for entry in read_ctm(odd_output / "words.ctm")] == ODD_WORDS
    found = json.loads((odd_output / "alignments.json").read_text(encoding="utf-8"))
    assert [word["text"] for word in found["@u"]["words"]] == ODD_WORDS
    (row,) = quality(odd_output)
    assert row["id"] == "'@u"
    assert row["suspect_words"] and row["suspect_words"][0] not in "=+-@"
    picture = tmp_path / "u.svg"
    cli("plot", "alignment", tmp_path / "data/@u.wav", odd_output / "@u.TextGrid", "--out", picture)
    assert "$x^$" in picture.read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat")
def test_praat_opens_the_textgrid(odd_output):
    script = odd_output / "show.praat"
    script.write_text(
        'Read from file: "@u.TextGrid"\nn = Get number of intervals: 1\nfor i to n\n'
        "t$ = Get label of interval: 1, i\nappendInfoLine: t$\nendfor\n"
    )
    shown = subprocess.run(["praat", "--run", "--no-pref-files", script], capture_output=True)
    assert shown.stdout.decode().split() == ODD_WORDS


def test_an_id_cannot_leave_the_output_folder(run, tmp_path):
    speech = sentence(3)
    save(tmp_path / "data/a.wav", speech.samples, RATE)
    write_files(tmp_path / "data", {"wav.scp": "../r a.wav", "segments": "../x ../r 0 -1"})
    write_files(tmp_path / "data", {"text": f"../x {speech.text}"})
    assert run().status == 0
    written = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.TextGrid"))
    assert written == ["out/%2E.%2Fx.TextGrid", "out/recordings/%2E.%2Fr.TextGrid"]


def test_segments_are_timed_in_their_recording(run, tmp_path):
    speech = say([2, "mesa", "ki", 1, "toke", "so", 2])
    save(tmp_path / "data/talk.wav", speech.samples, RATE)
    tiers = [
        Tier(name, [Interval(one[0] - 0.3, other[1] + 0.3, f"{one[2]} {other[2]}")])
        for name, (one, other) in (("Ann", speech.words[:2]), ("Bob", speech.words[2:]))
    ]
    write_textgrid(tmp_path / "data/talk.TextGrid", tiers, len(speech.samples) / RATE)
    assert run().status == 0
    tiers = read_textgrid(tmp_path / "out/recordings/talk.TextGrid")
    assert [tier.name for tier in tiers[:3]] == ["Ann - words", "Ann - phones", "Bob - words"]
    words = [each._asdict() for tier in tiers[::2] for each in tier.intervals]
    assert errors(words, speech.words).max() < 0.04
    assert {entry.recording for entry in read_ctm(tmp_path / "out/words.ctm")} == {"talk"}


def test_input_textgrids_are_never_overwritten(run, tmp_path):
    write_speech(tmp_path / "data", "u", sentence(2))
    write_files(tmp_path / "data", {"u.TextGrid": "corrected"})
    result = run("--out", tmp_path / "data")
    assert result.status == 1
    assert "change --out" in result.err
    assert (tmp_path / "data/u.TextGrid").read_text() == "corrected"


def test_a_broken_file_costs_that_file_only(run, tmp_path):
    write_speech(tmp_path / "data", "good", sentence(3))
    write_speech(tmp_path / "data", "short", say([0.1, "ma"]), "sakimo " * 5)
    write_files(tmp_path / "data", {"junk.wav": b"junk", "junk.lab": "ma", "mute.wav": None})
    result, listed = run(), tmp_path / "out/skipped.txt"
    assert result.status == 0
    assert result.err.endswith(f"1 utterance done, 3 skipped; the list is in {listed}\n")
    causes = dict(line.split("\t") for line in listed.read_text().splitlines())
    assert list(causes) == ["junk", "mute", "short"]
    assert "too short for its transcript" in causes["short"]
    assert [path.name for path in (tmp_path / "out").glob("*.TextGrid")] == ["good.TextGrid"]

    (tmp_path / "data/good.wav").write_bytes(b"")
    result = run()
    assert result.status == 1
    assert "no utterance succeeded: 4 skipped" in result.err
    assert "from an earlier run: good" in result.err


def test_a_transcript_past_the_limit_is_refused(run, tmp_path):
    write_speech(tmp_path / "data", "u", sentence(2), "ma " * 200_001)
    assert "more than 200,000 words" in run().err


def test_finished_shards_are_read_back(run, tmp_path, monkeypatch):
    for n in range(2):
        write_speech(tmp_path / "data", f"u{n}", sentence(4, n), "ma what" if n else None)
    write_speech(tmp_path / "data", "short", say(["ma"]), "sakimo " * 5)
    with monkeypatch.context() as patch:
        # As if stopped at the very end
        patch.setattr("hsmm_fst.runner.run.remove_working_files", lambda _: None)
        run()
    before = {path: path.read_bytes() for path in (tmp_path / "out").glob("[!.]*")}
    monkeypatch.setattr(Aligner, "align_shard", None)
    assert "resuming: 1 of 1" in run().err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
