import shlex
import struct
import tracemalloc

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.audio import AudioSource, open_audio, read_audio
from tests.damage import refusals
from tests.sounds import save, voice

SOUND = voice()
CODINGS = [  # name, format, subtype, relative error
    ("a.WAV", "WAV", "PCM_16", 0),
    ("a.wav", "WAV", "PCM_U8", 0.15),
    ("a.wav", "WAV", "PCM_24", 0),
    ("a.wav", "WAV", "PCM_32", 0),
    ("a.wav", "WAV", "FLOAT", 0),
    ("a.wav", "WAV", "ULAW", 0.02),
    ("a.wav", "WAVEX", "PCM_24", 0),
    ("a.wav", "RF64", "PCM_16", 0),
    ("a.flac", "FLAC", "PCM_16", 0),
    ("a.ogg", "OGG", "VORBIS", 0.1),
    ("a.mp3", "MP3", "MPEG_LAYER_III", 0.1),
    ("a.sph", "NIST", "PCM_16", 0),
    ("sphere.wav", "NIST", "ULAW", 0.02),
    ("a.aiff", "AIFF", "PCM_16", 0),
]


def error(samples, expected):
    return np.linalg.norm(samples - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(("name", "kind", "subtype", "loss"), CODINGS)
def test_codings_share_one_scale_and_notice_a_cut(tmp_path, name, kind, subtype, loss):
    path = save(tmp_path / name, SOUND, format=kind, subtype=subtype)
    samples, rate = read_audio(path)
    assert (rate, samples.dtype) == (16000, np.float32)
    assert error(samples, SOUND) <= loss
    assert error(read_audio(path, start=0.5, end=0.75)[0], SOUND[8000:12000]) <= loss
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match="cut off"):
        read_audio(path)


@pytest.mark.parametrize("length", [0, 2048, 32002, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_wrong_length_from_a_pipe(tmp_path, length):
    path = save(tmp_path / "a.wav", SOUND)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = struct.pack("<I", length)
    path.write_bytes(data)
    assert np.array_equal(read_audio(path)[0], SOUND)


def test_rf64_from_a_pipe(tmp_path):
    path = save(tmp_path / "a.wav", SOUND, format="RF64")
    data = bytearray(path.read_bytes())
    data[20:44] = bytes(24)
    path.write_bytes(data)
    assert np.array_equal(read_audio(path)[0], SOUND)


def test_amr_keeps_the_pauses_that_a_telephone_does_not_send(tmp_path):
    speech, comfort_noise, nothing = b"\x04" + bytes(12), b"\x44" + bytes(5), b"\x7c"
    frames = 5 * nothing + 10 * speech + comfort_noise + 24 * nothing + 10 * speech
    (tmp_path / "a.amr").write_bytes(b"#!AMR\n" + frames)
    samples, rate = read_audio(tmp_path / "a.amr")
    assert len(samples) / rate == 50 * 0.02


def test_flac_of_unknown_length(tmp_path):
    path = save(tmp_path / "a.flac", SOUND)
    data = bytearray(path.read_bytes())
    data[22:26] = bytes(4)
    path.write_bytes(data)
    assert np.array_equal(read_audio(path)[0], SOUND)


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG" + bytes(125)])
def test_tags_after_the_samples_are_not_sound(tmp_path, tail):
    path = save(tmp_path / "a.wav", SOUND)
    path.write_bytes(path.read_bytes() + tail)
    assert np.array_equal(read_audio(path)[0], SOUND)


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_resampling_keeps_time_and_level(tmp_path, rate):
    samples, new_rate = read_audio(save(tmp_path / "a.wav", voice(rate=rate), rate), 16000)
    assert new_rate == 16000
    assert error(samples, SOUND) < 0.01


def test_stereo(tmp_path):
    path = str(save(tmp_path / "a.wav", np.stack([SOUND, 3 * SOUND], axis=1)))
    assert np.array_equal(read_audio(path)[0], 2 * SOUND)
    assert np.array_equal(read_audio(AudioSource(path, channel=2))[0], 3 * SOUND)
    with pytest.raises(InputError, match=r"no channel 3.*--channel"):
        read_audio(AudioSource(path, channel=3))


def test_unusable_files(tmp_path):
    path = tmp_path / "a.wav"
    for make, message in [
        (lambda: None, "no such file"),
        (path.touch, "is empty"),
        (lambda: path.write_text("hello " * 99), "not audio"),
        (lambda: path.write_bytes(b"NIST_1A\nsample_coding -s26 pcm,embedded-shorten"), "sph2pipe"),
        (lambda: save(path, SOUND[:0]), "no sound"),
        (lambda: save(path, SOUND * np.nan, subtype="FLOAT"), "NaN"),
        (lambda: save(path, SOUND, rate=5), "sample rate"),
    ]:
        make()
        with pytest.raises(InputError, match=message):
            read_audio(path)


def test_a_segment_may_overshoot_only_a_little(tmp_path):
    path = save(tmp_path / "a.wav", SOUND)
    assert len(read_audio(path, start=0.5, end=1.2)[0]) == 8000
    for start, end in (0.5, 2), (1.1, 1.2):
        with pytest.raises(InputError, match=r"lasts 1\.00 s"):
            read_audio(path, start=start, end=end)


def test_commands_run_only_when_allowed(tmp_path):
    path, mark = save(tmp_path / "a b.wav", SOUND), tmp_path / "ran"
    command = f"touch {shlex.quote(str(mark))}; cat {shlex.quote(str(path))}"
    with pytest.raises(InputError, match="--allow-commands"):
        read_audio(AudioSource(command, is_command=True))
    assert not mark.exists()
    assert np.array_equal(read_audio(AudioSource(command, None, True, True))[0], SOUND)
    with pytest.raises(InputError, match=r"status 3 \(oh dear\)"):
        read_audio(AudioSource("echo oh dear >&2; exit 3", None, True, True))


def test_memory_does_not_grow_with_the_recording(tmp_path):
    path = save(tmp_path / "a.wav", np.tile(SOUND, 300))
    tracemalloc.start()
    with open_audio(path) as recording:
        count = sum(map(len, recording.blocks(8000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 300 * 8000
    assert peak < path.stat().st_size / 2


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "NIST", "MP3", "AIFF"])
def test_damaged_audio(tmp_path, kind):
    path = save(tmp_path / "a", SOUND[2000:2100], format=kind)
    assert refusals(path, lambda path: read_audio(path, 16000), 200)
