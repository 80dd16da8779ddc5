import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hsmm_fst import InputError
from hsmm_fst.api.speech import Voice
from hsmm_fst.base import shipped
from hsmm_fst.evaluation.voice_description import describe_voice
from hsmm_fst.formats.hts_labels import central_phone
from hsmm_fst.synthesis.files import is_voice, read_voice
from hsmm_fst.synthesis.generation import Delivery
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.synthesis.synthesiser import Synthesiser
from tests.voices import random_labels, random_voice

RELEASED = Path(__file__).parents[1] / "released/1"


def gaussians(model, name):
    answers = QuestionSet(model.questions).answers([x.context for x in random_labels(100)])
    stream = model.streams[name]
    leaves = stream.find_leaves(answers)
    voiced = None if stream.voiced is None else (stream.voiced[leaves] > 0.5).tolist()
    return stream.means[leaves], stream.variances_of(leaves), voiced


@pytest.mark.parametrize("tied", [False, True])
def test_a_saved_voice_is_the_same_but_for_small_steps(tmp_path, tied):
    front_end = {"front_end": {"я": [1]}, "front_end_arrays": {"a.b": np.arange(3)}}
    model = random_voice(tied=tied, frame_shift=80.25, **front_end)
    model.log_f0.voiced[::2], model.log_f0.voiced[::4] = 0.5, 0.5001
    Voice(model).save(tmp_path / "v")
    again = read_voice(tmp_path / "v")
    for name in model.streams:
        (means, variances, voiced), stored = gaussians(model, name), gaussians(again, name)
        assert (abs(stored[0] - means) < 0.2 * np.sqrt(variances)).all()
        np.testing.assert_allclose(stored[1], variances, rtol=0.1)
        assert stored[2] == voiced
        assert again.streams[name].tied == model.streams[name].tied
    np.testing.assert_allclose(again.spectrum.gv.means, model.spectrum.gv.means)
    for name in ("rate", "frame_shift", "alpha", "band_edges", "gv_off", "facts", "front_end"):
        assert getattr(again, name) == getattr(model, name)
    assert again.front_end_arrays["a.b"].tolist() == [0, 1, 2]
    assert set(again.questions) < set(model.questions)

    Voice(again).save(tmp_path / "w")
    twice = read_voice(tmp_path / "w")
    for name, stream in again.streams.items():
        assert (twice.streams[name].means == stream.means).all()
        assert (twice.streams[name].variances == stream.variances).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 99}, "upgrade"), ({"questions": []}, "damaged"), ({"rate": "x"}, "damaged")],
)
def test_a_later_or_lying_header_is_refused(tmp_path, change, message):
    Voice(random_voice()).save(tmp_path / "v")
    with np.load(tmp_path / "v") as archive:
        arrays = dict(archive)
    header = json.dumps(json.loads(arrays["header"].tobytes()) | change)
    np.savez(tmp_path / "w.npz", **arrays | {"header": np.frombuffer(header.encode(), np.uint8)})
    with pytest.raises(InputError, match=message):
        read_voice(tmp_path / "w.npz")


def test_a_file_wins_over_a_shipped_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(shipped, "DATA", tmp_path / "data")
    for name, path in {"shipped": "data/english.voice", "mine": "mine"}.items():
        Voice(replace(random_voice(), facts={"name": name})).save(path)
    (tmp_path / "english").mkdir()
    assert read_voice("english").facts == {"name": "shipped"}
    (tmp_path / "english").rmdir()
    (tmp_path / "mine").rename("english")
    assert read_voice("english").facts == {"name": "mine"}
    with pytest.raises(InputError, match="no such voice"):
        read_voice("englsh")


def test_a_voice_is_told_from_other_files_and_described(tmp_path):
    voice = Voice(random_voice(tied=True))
    voice.save(tmp_path / "ours")
    voice.export(tmp_path / "theirs")
    for name, covariance in {"ours": "tied", "theirs": "untied"}.items():
        assert is_voice(tmp_path / name)
        spectrum = describe_voice(tmp_path / name)["streams"]["spectrum"]
        assert (spectrum["leaves"], spectrum["covariance"]) == (40, covariance)
    assert not any(map(is_voice, [RELEASED / "model", RELEASED / "graph", __file__]))


def test_a_voice_of_version_1_still_reads_and_speaks_as_it_did():
    """The file is a random voice with its own lexicon and G2P. Never rewrite it."""
    model = read_voice(RELEASED / "voice")
    [speech] = Synthesiser(model).say("Hello, teas.", Delivery(global_variance=False))
    phones = " ".join(central_phone(label.context) for label in speech.labels)
    assert phones == "pau hh ax l ow pau t iy s pau"
    tracks = speech.tracks
    assert tracks.durations.sum() == 201
    found = *tracks.spectrum.mean(0)[:3], tracks.f0.mean(), *tracks.aperiodicity.mean(0)
    expected = 6.031955, 0.936539, 0.070258, 112.1537, -23.78596, -13.25838, -4.229164
    assert found == pytest.approx(expected, rel=1e-5)
    assert model.spectrum.tied and model.spectrum.gv.means.sum() == pytest.approx(0.2133972)


def test_a_voice_of_version_2_keeps_its_postfilters(tmp_path):
    """The file is the voice of version 1 with both postfilters. Never rewrite it."""
    old, new = (read_voice(RELEASED.parent / f"{version}/voice") for version in (1, 2))
    plain, sharp = (
        next(Synthesiser(each).say("Hello, teas.", Delivery())).tracks.spectrum.std(axis=0)
        for each in (old, new)
    )
    assert sharp[:4] == pytest.approx([0.18960973, 0.07799388, 0.10001417, 0.09392218], rel=1e-4)
    assert (sharp[2:] > 1.25 * plain[2:]).all()
    for version, model in enumerate((old, new), 1):
        Voice(model).save(tmp_path / "v")
        with np.load(tmp_path / "v") as archive:
            assert json.loads(archive["header"].tobytes())["version"] == version
    assert read_voice(tmp_path / "v").postfilter == read_voice("english").postfilter == 1
