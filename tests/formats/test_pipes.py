"""Pipes, named pipes and standard input serve as recordings."""

import os
import pickle
import socket
import tempfile
import threading

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.audio import read_audio
from tests.sounds import save, voice, write_files
from tests.tools import run_tool


def send(data, target):
    """Write once, from a thread, to a named pipe or a descriptor."""

    def write():
        with open(target, "wb") as file:
            file.write(data)

    threading.Thread(target=write, daemon=True).start()


def named_pipe(path, data):
    os.mkfifo(path)
    send(data, path)
    return path


@pytest.fixture
def stdin():
    """Gives standard input its bytes, through a pipe or another pair of descriptors."""
    saved = os.dup(0)

    def give(data, ends=None):
        reading, writing = ends or os.pipe()
        os.dup2(reading, 0)
        os.close(reading)
        send(data, writing)

    yield give
    os.dup2(saved, 0)
    os.close(saved)


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg", ".mp3", ".m4a"])
def test_any_coding_is_read_often_and_has_no_temporary_name(tmp_path, monkeypatch, suffix):
    file = tmp_path / f"a{suffix}"  # this M4A has its index at the end
    run_tool("ffmpeg", "-v", "error", "-i", save(tmp_path / "s.wav", voice(3.0)), file)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    source = ReadOptions().source(str(named_pipe(tmp_path / "pipe", file.read_bytes())))
    for times in (1.0, 2.0), (0.0, None):
        assert np.array_equal(
            read_audio(source, None, *times)[0], read_audio(file, None, *times)[0]
        )
    assert not [*scratch.iterdir()]


def test_standard_input_may_be_a_socket(tmp_path, stdin):
    stdin(save(tmp_path / "a.wav").read_bytes(), [end.detach() for end in socket.socketpair()])
    assert np.array_equal(read_audio("/dev/stdin")[0], voice(0.5))


def test_pipes_that_give_no_recording(tmp_path, stdin):
    stdin(b"")
    with pytest.raises(InputError, match="/dev/stdin: is empty"):
        read_audio("/dev/stdin")
    with pytest.raises(InputError, match="a cluster cannot read"):
        read_audio(pickle.loads(pickle.dumps(ReadOptions().source("/dev/stdin"))))
    controller, terminal = os.openpty()
    with pytest.raises(InputError, match="is the terminal"):
        read_audio(f"/dev/fd/{terminal}")
    os.close(controller)
    os.close(terminal)


def test_a_missing_transcript_names_the_flag(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "--transcript" in read_corpus(tmp_path / "pipe").transcribed().problems[0][1]
    with pytest.raises(InputError, match="--transcript is for one recording"):
        read_corpus(tmp_path, ReadOptions(transcript="words.txt"))


def test_a_pipe_that_is_used_again_gets_no_cached_features(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    for seconds in 0.5, 1.0:
        file = save(tmp_path / "a.wav", voice(seconds))
        send(file.read_bytes(), pipe)
        found = hsmm_fst.compute_features(pipe, cache=tmp_path / "cache", jobs=1)["pipe"]
        assert np.array_equal(found.features, hsmm_fst.compute_features(file, jobs=1)["a"].features)


@pytest.mark.parametrize("form", ["/dev/stdin", "-", "folder", "wav.scp"])
def test_aligning(tmp_path, cli, stdin, speech_corpus, speech_model_file, form):
    audio = sorted(speech_corpus.folder.rglob("*.wav"))[0]
    text = next(path for path in audio.parent.glob(f"{audio.stem}.*") if path != audio)
    words, data = text.read_text().strip(), [tmp_path / "in"]
    if form == "folder":
        write_files(data[0], {"a.txt": words})
        named_pipe(data[0] / "a.wav", audio.read_bytes())
    else:
        stdin(audio.read_bytes())
        data = [form, "--transcript", text] if form != "wav.scp" else data
    if form == "wav.scp":  # two ids, which read the one pipe at the same time
        write_files(data[0], {"wav.scp": "a -\nb -\n", "text": f"a {words}\nb {words}\n"})

    def times(name, *data):
        done = cli("align", speech_model_file, *data, "--out", tmp_path / name, "-j", 2)
        assert done.status == 0, done.err
        return [row.split()[2:] for row in (tmp_path / name / "words.ctm").read_text().splitlines()]

    assert times("piped", *data) == times("saved", audio) * (1 + (form == "wav.scp"))
