"""Speech that sounds right but is oddly timed: its flags, and its subtitles."""

import re

import hsmm_fst
from tests.speech import say, write_speech


def test_drawn_out_phones_are_flagged_although_they_fit(speech_model, tmp_path):
    path = write_speech(tmp_path, "u", say([0.3, "kkkkkaaaaatttttooooo", 0.3]), "kato")
    found = hsmm_fst.align(speech_model, path, jobs=1)["u"]
    (word,) = found["words"]
    assert found["flags"] == ["durations"]
    assert word["suspect"] and word["misfit"] < 0.2


def test_a_subtitle_ends_at_a_long_pause_and_after_seven_seconds(speech_model, tmp_path):
    speech = say([0.3, "so", 1.5, *["ma", 0.8] * 10])
    path = write_speech(tmp_path, "u", speech)
    hsmm_fst.align(speech_model, path, out=tmp_path / "out", subtitles=["srt"], jobs=1)
    cues = re.findall(r"(?m)^[a-z ]+$", (tmp_path / "out/u.srt").read_text())
    starts, ends, _ = zip(*speech.words[1:], strict=True)
    full = sum(end - starts[0] <= 7 for end in ends)
    assert [cue.split() for cue in cues] == [["so"], ["ma"] * full, ["ma"] * (10 - full)]
