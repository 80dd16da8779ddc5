import numpy as np
import pytest

from hsmm_fst.alignment.pictures import phone_durations, spectrogram
from hsmm_fst.formats.textgrid import Interval, Tier, write_textgrid
from tests.speech import RATE, RESONANCES, say, write_speech


def test_the_spectrogram_puts_a_sound_at_its_time_and_frequency():
    speech = say([0.5, "s", 0.5])
    start, end, _ = speech.phones[0]
    tier = Tier("phones", [Interval(10 + start, 10 + end, "s"), Interval(50, 51, "far")])
    top, labels = spectrogram(speech.samples, RATE, 10.0, [tier]).axes
    levels, (left, right, _, highest) = top.images[0].get_array(), top.images[0].get_extent()
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert 10 + start < left + (right - left) * column / levels.shape[1] < 10 + end
    assert min(abs(1000 * highest * row / len(levels) - peak) for peak in RESONANCES["s"]) < 200
    assert [text.get_text() for text in labels.texts] == ["s"]


def test_duration_curves_have_the_mean_of_the_speech(speech_model):
    panels = phone_durations(speech_model, "e", [0.08, 0.09, 0.09]).axes
    assert [axes.get_title().split(",")[0] for axes in panels[:2]] == ["e", "state 1"]
    assert max(bar.get_height() for bar in panels[0].patches) == pytest.approx(2 / 3)
    fitted, geometric = (line.get_xydata().T for line in panels[0].lines)
    for times, p in (fitted, geometric):
        assert p.sum() == pytest.approx(1)
        assert times @ p == pytest.approx(95, abs=15)  # phones last 60 to 130 ms
    assert fitted[1].max() > geometric[1].max()


def test_the_commands_draw_or_explain(cli, speech_model_file, tmp_path):
    audio, grid = write_speech(tmp_path, "u", say([0.2, "ma", 0.2])), tmp_path / "u.TextGrid"
    write_textgrid(grid, [Tier("words", [Interval(0.2, 0.4, "ma")])], 0.6)
    (tmp_path / "good.ctm").write_text(";; comment\nu 1 0.2 0.1 m\n")
    (tmp_path / "bad.ctm").write_text("u 1 0.2 nan m\n")
    alignment, durations = ("alignment", audio, grid), ("durations", speech_model_file)
    for arguments, name, message in (
        (alignment, "a.png", ""),
        ((*durations, "m", "--ctm", tmp_path / "good.ctm"), "b.pdf", ""),
        (alignment, "c.txt", "must end in .png"),
        ((*alignment, "--start", 5), "d.png", "--start and --end must"),
        ((*durations, "mm"), "e.png", "did you mean 'm'"),
        ((*durations, "a", "--ctm", tmp_path / "good.ctm"), "f.png", "has no 'a'"),
        ((*durations, "m", "--ctm", tmp_path / "bad.ctm"), "g.png", "bad.ctm:1: is not a CTM"),
    ):
        result = cli("plot", *arguments, "--out", tmp_path / name)
        assert message in result.err
        assert (result.status == 0) == (tmp_path / name).exists() == (not message)
