"""hts_engine is the judge of reading, writing and playing its files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import welch

from hsmm_fst import InputError
from hsmm_fst.api.speech import Voice
from hsmm_fst.features.deltas import STATIC
from hsmm_fst.formats.hts_labels import Label, read_labels, write_labels
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.trees import find_leaves, from_preorder
from hsmm_fst.synthesis.excitation import amplitudes
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.synthesis.hts_trees import parse_trees
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.synthesis.rhvoice_labels import rhvoice_labels
from hsmm_fst.text.front_end import FrontEnd
from tests.conftest import SHARED
from tests.damage import refusals
from tests.tools import run_tool
from tests.voices import QUESTIONS, random_labels, random_stream, random_voice

DEBIAN = Path("/usr/share/festival/voices/us/cmu_us_slt_arctic_hts/hts")


def without_gv(model):
    return replace(model, **{name: replace(s, gv=None) for name, s in model.streams.items()})


def engine(model, labels, folder, *flags):
    """The phones' ends in seconds, and the spectrum, log F0 and samples."""
    Voice(model).export(folder / "v.htsvoice")
    write_labels(folder / "in.lab", labels)
    outputs = [part for kind in "dmfw" for part in (f"-o{kind}", folder / kind)]
    run_tool("hts_engine", "-m", folder / "v.htsvoice", *flags, *outputs, folder / "in.lab")
    spectrum, log_f0 = (np.fromfile(folder / kind, np.float32) for kind in "mf")
    ends = [label.end for label in read_labels(folder / "d")]
    samples = soundfile.read(folder / "w", dtype="int16")[0]
    return ends, spectrum.reshape(len(log_f0), -1), log_f0, samples


def assert_tracks_match(model, labels, folder, timed):
    ends, spectrum, log_f0, _ = engine(without_gv(model), labels, folder, *["-vp"] * timed)
    tracks = Generator(model).tracks(labels, Delivery(timed=timed, global_variance=False))
    np.testing.assert_allclose(tracks.durations.sum(axis=1).cumsum() / 200, ends)
    np.testing.assert_allclose(tracks.spectrum, spectrum, atol=2e-6)
    np.testing.assert_allclose(tracks.f0, np.exp(log_f0), rtol=2e-6)


def levels(samples):
    return 10 * np.log10(welch(samples.astype(float), nperseg=64)[1][2:-2])


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("tied", [False, True])
def test_hts_engine_makes_our_tracks_from_an_exported_voice(tmp_path, timed, tied):
    assert_tracks_match(random_voice(tied=tied), random_labels(), tmp_path, timed)


def test_debians_voice_gives_the_engines_tracks(tmp_path):
    voice = DEBIAN / "cmu_us_slt_arctic_hts.htsvoice"
    labels = SHARED / "corpora/arctic-slt/labels/arctic_b0408.lab"
    if not (voice.exists() and labels.exists()):
        pytest.skip("needs Debian's festvox-us-slt-hts, and ARCTIC's labels in ../shared")
    model = read_voice(voice)
    assert_tracks_match(model, read_labels(labels), tmp_path, False)
    run_tool("hts_engine", "-m", voice, "-ow", tmp_path / "original", labels)
    samples = engine(model, read_labels(labels), tmp_path)[-1]
    assert (samples == soundfile.read(tmp_path / "original", dtype="int16")[0]).all()


def test_the_exported_filter_mixes_pulses_and_noise_as_we_do(tmp_path):
    model, labels = without_gv(random_voice()), random_labels(60)
    theirs = engine(model, labels, tmp_path)[-1]
    again = read_voice(tmp_path / "v.htsvoice")
    for each in (model, again):
        assert np.abs(levels(Voice(each).speak_labels(labels)) - levels(theirs)).max() < 1
    response = np.fft.rfft(np.roll(np.pad(again.low_pass.means, ((0, 0), (0, 95))), -32, 1))
    leaves = model.aperiodicity.trees.children[:, 0]
    pulses, noise = amplitudes(model.aperiodicity.means[leaves, :3])
    np.testing.assert_allclose(abs(response[:, [5, 25, 60]]), pulses, atol=0.02)
    np.testing.assert_allclose(abs(1 - response[:, [5, 25, 60]]), noise, atol=0.02)


@pytest.mark.parametrize(("order", "stages", "log_gain"), [(10, 1, True), (9, 3, False)])
def test_line_spectral_pairs_sound_as_in_the_engine(tmp_path, order, stages, log_gain):
    random = np.random.default_rng(0)
    lines = np.pi * (np.arange(1, order + 1) + random.uniform(-0.25, 0.25, order)) / (order + 1)
    spectrum = random_stream(random, [5 if log_gain else 150, *lines], 0.01, windows=STATIC)
    model = without_gv(random_voice(spectrum=spectrum, lsp_stages=stages, log_gain=log_gain))
    theirs = levels(engine(model, random_labels(60), tmp_path)[-1])
    ours = levels(Voice(read_voice(tmp_path / "v.htsvoice")).speak_labels(random_labels(60)))
    assert np.ptp(theirs) > 6 and np.abs(ours - theirs).max() < 1.2


def rhvoice(path, bands, name=b"BAP"):
    """A random voice with a third stream as RHVoice's, all of whose bands are at −10."""
    stream = random_stream(np.random.default_rng(0), [-10] * bands, 1e-3)
    Voice(random_voice(aperiodicity=None, band_edges=(), low_pass=stream)).export(path)
    path.write_bytes(path.read_bytes().replace(b"LPF", name))
    return path


def test_rhvoices_band_aperiodicity_is_played_as_such(tmp_path):
    model = read_voice(rhvoice(tmp_path / "v", 5))
    assert model.band_edges == (0, 1000, 2000, 4000, 6000, 8000) and model.low_pass is None
    tracks = Generator(model).tracks(random_labels(), Delivery())
    np.testing.assert_allclose(amplitudes(tracks.aperiodicity)[1], 0.1, rtol=0.01)
    with pytest.raises(InputError, match="no front end"):  # its phones are not all of English
        Voice(model).speak("Hello")


def test_a_voice_that_asks_about_the_place_in_the_word_is_told_it():
    labels = [*map(Label, next(FrontEnd.english().sentences("Hello, a cat.")).labels)]
    model = random_voice(questions=(*QUESTIONS, Question("first", ("*/K:1_*",))))
    trees = from_preorder([len(QUESTIONS), -1, -1], len(model.questions))
    means = np.array([[1.0] * 5, [2.0] * 5])
    model = replace(
        model, durations=replace(model.durations, trees=trees, means=means, variances=means)
    )
    firsts = Generator(model).tracks(labels, Delivery()).durations[:, 0] - 1
    assert firsts.tolist() == [0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0]
    assert re.search(r"/H:2=1\^1=2\|NONE/.*/K:2_3$", rhvoice_labels([x.context for x in labels])[2])


@pytest.mark.parametrize(("bands", "name"), [(3, "BAP"), (5, "STR")])
def test_an_unknown_third_stream_is_refused_by_name(tmp_path, bands, name):
    with pytest.raises(InputError, match=f"stream (is )?{name}"):
        read_voice(rhvoice(tmp_path / "v", bands, name.encode()))


def test_a_fractional_frame_shift_keeps_the_length_on_export(tmp_path):
    model = random_voice(rate=11_025, frame_shift=20.4)
    Voice(model).export(tmp_path / "v")
    again = read_voice(tmp_path / "v")
    assert again.frame_shift == 20
    assert again.durations.means.sum() * 20 == pytest.approx(model.durations.means.sum() * 20.4)


def test_awkward_questions_survive_export(tmp_path):
    model = random_voice()
    odd = [Question('a "b" [2]', (*q.patterns, "*'}{,*", '*"x*')) for q in model.questions]
    assert_tracks_match(replace(model, questions=tuple(odd)), random_labels(), tmp_path, False)
    again = read_voice(tmp_path / "v.htsvoice")
    assert {q.patterns[-2:] for q in again.questions} == {("*'}{,*", '*"x*')}


def test_a_state_may_have_a_tree_for_each_phone():
    text = 'QS q { "x*" }\n{*a}[2]\n "a_1"\n{(*b,*c)}[2]\n{\n0 q "b_1" "b_2"\n}\n{*}[2]\n"c_1"\n'
    numbers = {}
    trees, rows = parse_trees(text, [1, 2, 1], numbers)
    leaves = find_leaves(trees, QuestionSet(list(numbers)).answers(["xa", "b", "xc", "d"]))
    assert [rows[leaf] for leaf in leaves[:, 0]] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"FREQUENCY:16000", b"FREQUENCY:0", "SAMPLING_FREQUENCY is '0'"),
        (b"PERIOD:80", b"PERIOD:80000000", "frame shift"),
        (b"STATES:5", b"STATES:999999999", "size of DURATION_PDF"),
        (b"LENGTH[MCP]:12", b"LENGTH[MCP]:13", r"size of STREAM_PDF\[MCP\]"),
        (b"ALPHA=0.42", b"ALPHA=nan", "all-pass constant"),
        (b"DURATION_PDF:0-", b"DURATION_PDF:0-99999", "ends before DURATION_PDF"),
        (b'"dur_s2_1"', b'"dur_s2_9"', "a leaf has no distribution"),
        (b'"dur_s2_1"', b"0         ", "reaches it twice"),
        (b"\n", b"\r\n", "line ends"),
    ],
)
def test_a_lying_file_is_refused(tmp_path, old, new, message):
    Voice(random_voice()).export(path := tmp_path / "v")
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_voice(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [Voice.save, Voice.export])
def test_a_damaged_voice_speaks_or_is_refused(tmp_path, write):
    write(Voice(random_voice(tied=True)), tmp_path / "v")

    def speak(path):
        assert Voice(read_voice(path)).speak_labels(random_labels(3)).dtype == np.int16

    assert refusals(tmp_path / "v", speak, 120) > 30
