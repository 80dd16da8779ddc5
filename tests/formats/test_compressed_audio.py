"""Compressed audio and films, against what ffmpeg decodes them to."""

import numpy as np
import pytest
import soundfile

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.audio import AudioSource, open_audio, read_audio
from tests.damage import refusals
from tests.sounds import save, voice
from tests.tools import run_tool

SOUND = np.concatenate([np.zeros(16000, np.float32), voice(4.0)])
FRAGMENTS = "-movflags frag_keyframe+empty_moov"
PICTURE = "-f lavfi -i color=s=16x16:r=2:d=5"
PIPED = {
    "mp3": "-q:a 4 -f mp3",
    "ogg": "-c:a libvorbis -f ogg",
    "opus": "-ar 48000 -c:a libopus -f opus",
    "m4a": f"{FRAGMENTS} -f ipod",
    "mp4": f"{PICTURE} -c:v mpeg4 {FRAGMENTS} -f mp4",
    "webm": "-f webm",
    "aac": "-f adts",
}


def encoded(folder, options, sound=SOUND, rate=16000):
    source = save(folder / "source.wav", sound, rate)
    return run_tool("ffmpeg", "-v", "error", "-i", source, *options.split(), "-", text=False)


def twin(path):
    run_tool("ffmpeg", "-y", "-v", "error", "-i", path, "-c:a", "pcm_f32le", f"{path}.wav")
    return read_audio(f"{path}.wav")


def assert_near(samples, expected):
    """A shift of one sample would be ten times this error. Decoders trim the end differently."""
    assert abs(len(samples) - len(expected)) <= 1152
    count = min(len(samples), len(expected))
    assert np.linalg.norm(samples[:count] - expected[:count]) < 0.005 * np.linalg.norm(expected)


@pytest.mark.parametrize("kind", PIPED)
def test_piped_files_equal_their_twins_whole_and_in_segments(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    path.write_bytes(encoded(tmp_path, PIPED[kind]))
    (whole, rate), (expected, twin_rate) = read_audio(path), twin(path)
    assert rate == twin_rate
    assert_near(whole, expected)
    with open_audio(path) as recording:
        for start, end in (1.0, 1.5), (1.55, 2.0), (1.75, 3.0), (4.0, 4.5), (0.5, 1.25):
            segment = np.concatenate([*recording.blocks(None, start, end)])
            assert np.array_equal(segment, whole[round(start * rate) : round(end * rate)])
    path.write_bytes(encoded(tmp_path, PIPED[kind], SOUND[16000:17000]))
    assert refusals(path, read_audio, 60)


@pytest.mark.parametrize("name", ["a.m4a", "a.webm", "a.mp3"])
def test_seekable_files_lose_their_encoders_delay_and_notice_a_cut(tmp_path, name):
    path, source = tmp_path / name, save(tmp_path / "source.wav", SOUND)
    run_tool("ffmpeg", "-v", "error", "-i", source, "-movflags", "faststart", path)
    assert_near(read_audio(path)[0], twin(path)[0])
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut off"):
        read_audio(path)


@pytest.mark.parametrize(("kind", "subtype"), [("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", None)])
def test_joined_files_are_read_whole_even_at_another_rate(tmp_path, kind, subtype):
    first = save(tmp_path / "1", voice(1.0), format=kind, subtype=subtype)
    second = save(tmp_path / "2", voice(2.0, 24000), 24000, format=kind, subtype=subtype)
    (tmp_path / "both").write_bytes(first.read_bytes() + second.read_bytes())
    samples, rate = read_audio(tmp_path / "both")
    assert len(samples) / rate == pytest.approx(3, abs=0.25 if kind == "MP3" else 0)
    assert samples[-2 * rate :].std() == pytest.approx(voice(2.0).std(), rel=0.1)


def test_joined_mp3s_with_tags_between_equal_their_twin(tmp_path):
    (tmp_path / "a.mp3").write_bytes(3 * encoded(tmp_path, PIPED["mp3"]))
    assert_near(read_audio(tmp_path / "a.mp3")[0], twin(tmp_path / "a.mp3")[0])


@pytest.mark.parametrize("subtype", ["GSM610", "IMA_ADPCM", "G721_32"])
def test_segments_of_a_wav_that_cannot_seek(tmp_path, subtype):
    path = save(tmp_path / "a.wav", SOUND, 8000, subtype=subtype)
    with soundfile.SoundFile(path) as sound:
        whole = 32768 * sound.read(sound.frames, "float32")
    assert np.array_equal(read_audio(path, start=3, end=4)[0], whole[24000:32000])


def test_channels_of_an_m4a(tmp_path):
    path = tmp_path / "a.m4a"
    path.write_bytes(encoded(tmp_path, PIPED["m4a"], np.column_stack([0 * SOUND, SOUND])))
    left, right = (read_audio(AudioSource(str(path), channel))[0].std() for channel in (1, 2))
    assert left < 10 and right == pytest.approx(SOUND.std(), rel=0.05)


def test_a_silent_film_and_a_playlist_are_refused(tmp_path):
    (tmp_path / "a.mp4").write_bytes(encoded(tmp_path, f"{PIPED['mp4']} -an"))
    with pytest.raises(InputError, match="no sound track"):
        read_audio(tmp_path / "a.mp4")
    (tmp_path / "a.mp4").write_text("ffconcat version 1.0\nfile source.wav\n")
    with pytest.raises(InputError, match="not audio"):
        read_audio(tmp_path / "a.mp4")
