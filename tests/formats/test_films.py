"""A film's sound is on the film's clock, and comes from the track that a player would take."""

import numpy as np
import pytest
from scipy.signal import correlate

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.audio import AudioSource, read_audio
from hsmm_fst.formats.timeline import Clock, Frame, on_timeline
from tests.sounds import save, voice
from tests.tools import run_tool

RATE = 16000
SOUND = np.convolve(np.random.default_rng(0).normal(0, 500, 3 * RATE), np.hanning(16), "same")
CODINGS = {
    "a.mkv": "-c:v mpeg4 -c:a pcm_s16le",
    "a.mp4": "-c:v mpeg4 -c:a aac",
    "a.webm": "-c:v libvpx -c:a libopus",
    "a.ts": "-c:v mpeg4 -c:a aac",
}


def ffmpeg(folder, options):
    run_tool("ffmpeg", "-v", "error", "-y", *options.split(), cwd=folder)


def time_of(samples, start):
    """Where the half second of SOUND from `start` is found."""
    piece = SOUND[round(start * RATE) :][: RATE // 2]
    return correlate(samples, piece, "valid").argmax() / RATE


@pytest.mark.parametrize("name", CODINGS)
def test_sound_that_starts_late_and_has_a_gap(tmp_path, name):
    save(tmp_path / "s.wav", SOUND)
    times = r"asetpts=PTS+(8+2*gte(T\,1.5))/TB"
    picture = "-f lavfi -i color=s=16x16:r=5:d=13"
    ffmpeg(tmp_path, f"{picture} -i s.wav -af {times} {CODINGS[name]} {name}")
    samples = read_audio(tmp_path / name, RATE)[0]
    assert [time_of(samples, 0.5), time_of(samples, 2)] == pytest.approx([8.5, 12], abs=0.005)
    assert not samples[: round(7.9 * RATE)].any()


def test_joined_broadcasts_follow_one_another(tmp_path):
    save(tmp_path / "s.wav", SOUND)
    for name, offset in ("1", 100), ("2", 0), ("3", 40000):
        ffmpeg(tmp_path, f"-i s.wav -t 1 -output_ts_offset {offset} -f mpegts {name}")
    (tmp_path / "a.ts").write_bytes(b"".join((tmp_path / name).read_bytes() for name in "123"))
    lengths = [len(read_audio(tmp_path / name)[0]) for name in ("1", "a.ts")]
    assert lengths[1] == 3 * lengths[0]


def placed(lags, clock=Clock(0)):  # noqa: B008
    """Frames of 10 samples at 100 Hz, numbered from 1, each stamped so many seconds late."""
    frames = [Frame(100, np.full((10, 1), n + 1), n / 10 + lag) for n, lag in enumerate(lags)]
    return [int(x) for frame in on_timeline(frames, clock, "a") for x in frame.samples[:, 0]]


def test_wavering_and_wrong_timestamps_change_nothing():
    assert placed([0, 0.03, -0.03, 0, 900, 0, -0.3, 0, 0.01, 0]) == placed([0] * 10)


def test_small_steps_add_up_and_an_overlap_is_cut_out():
    assert placed(0.03 * np.arange(41)).count(0) == 120
    assert placed([0, -0.15, -0.15, -0.15]) == [1] * 10 + [3] * 5 + [4] * 10


def test_endless_gaps_are_refused():
    with pytest.raises(InputError, match="over 3 hours without sound"):
        placed([0, 1e6, 1e6])


@pytest.mark.parametrize(
    ("name", "flags", "default"),
    [
        ("a.mkv", "-disposition:a:0 0 -disposition:a:1 default", 2),
        ("a.mp4", "-disposition:a:0 0 -disposition:a:1 default", 2),
        ("a.mkv", "-disposition:a default", 1),
        ("a.mkv", "-disposition:a:0 default+comment -disposition:a:1 default", 2),
        ("a.ts", "-c:a ac3 -b:a:0 64k -b:a:1 256k -b:a:2 96k", 1),
        ("a.ogg", "", 1),
    ],
)
def test_the_default_track_or_the_named_one(tmp_path, name, flags, default):
    """The second track has the most channels and bits, for which FFmpeg would take it."""
    for number in 1, 2, 3:
        save(tmp_path / f"{number}.wav", np.tile(voice(number / 2)[:, None], 1 + (number == 2)))
    tracks = "-i 1.wav -i 2.wav -i 3.wav -map 0 -map 1 -map 2 -metadata:s:a:2 language=fra"
    ffmpeg(tmp_path, f"{tracks} {flags} {name}")

    def taken(track):
        return round(
            2 * len(read_audio(AudioSource(str(tmp_path / name), track=track), RATE)[0]) / RATE
        )

    assert [taken(track) for track in (None, 1, "2", "FRA")] == [default, 1, 2, 3]
    with pytest.raises(InputError, match=r"no sound track 4.*--track one of: 1, 2, 3 fra"):
        taken(4)


def test_the_flag_reaches_the_decoder(tmp_path, cli):
    save(tmp_path / "s.wav")
    ffmpeg(tmp_path, "-i s.wav -map 0 -map 0 -metadata:s:a:1 title=Director a.mkv")
    (tmp_path / "a.txt").write_text("word")
    done = cli("validate", tmp_path / "a.mkv", "--graphemes", "--track", "deu")
    assert "one of: 1, 2 Director" in done.out


def test_tags_that_are_not_unicode(tmp_path):
    save(tmp_path / "s.wav")
    tags = "-metadata title=cafe -metadata:s:a:1 title=cafe"
    ffmpeg(tmp_path, f"-i s.wav -map 0 -map 0 {tags} -c:a flac a.mka")
    path = tmp_path / "a.mka"
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9"))
    assert np.array_equal(read_audio(path)[0], voice(0.5))
    with pytest.raises(InputError, match=r"1, 2 caf[?\ufffd]$"):
        read_audio(AudioSource(str(path), track=3))


@pytest.mark.parametrize("name", ["a.wav", "a.mp3"])
def test_a_recording_has_one_track_of_any_language(tmp_path, name):
    path = str(save(tmp_path / name))
    for track in 1, "eng":
        assert np.array_equal(read_audio(AudioSource(path, track=track))[0], read_audio(path)[0])
    with pytest.raises(InputError, match="no sound track 2"):
        read_audio(AudioSource(path, track=2))
