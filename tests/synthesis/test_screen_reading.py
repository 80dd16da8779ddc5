"""Questions, resident speaking, and Speech Dispatcher."""

import io
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hsmm_fst.features.f0 import track_f0
from hsmm_fst.synthesis.dispatcher import OutputModule
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.generation import Delivery
from hsmm_fst.synthesis.synthesiser import Synthesiser
from hsmm_fst.text.phrasing import Word, yes_no_questions

AT_ONCE = Delivery(at_once=True)


@pytest.fixture(scope="module")
def english():
    return Synthesiser(read_voice("english"))


def samples(voice, text, delivery=AT_ONCE):
    return np.concatenate([chunk for each in voice.say(text, delivery) for chunk in each.chunks])


def f0_of(x):
    f0 = track_f0(x.astype(np.float32), 16_000, 80, 80, 500)
    return 12 * np.log2(f0[f0 > 0])


@pytest.mark.parametrize(
    ("text", "language", "rises"),
    [
        ("Is this what you want?", "en", True),
        ("You saw who came?", "en", True),
        ("When it stops, can't we go?", "en", True),
        ("Where is it, Ann?", "en", False),
        ("And in which year was it?", "en", False),
        ("Ann, what's that?", "en", False),
        ("Is it.", "en", False),
        ("Was ist das?", "de", False),
        ("Ты дома?", "ru", True),
        ("А где он?", "ru", False),
    ],
)
def test_yes_no_questions_are_told_from_others(text, language, rises):
    words = [Word(word, (), signs) for word, signs in re.findall(r"([\w']+)([,.?]*)", text)]
    assert bool([*yes_no_questions(words, language)]) == rises


@pytest.mark.parametrize(
    ("text", "least", "most"), [("Save it", 4, 14), ("Are you ready now", 4, 14), ("Who is", -2, 2)]
)
def test_only_a_yes_no_question_ends_higher(english, text, least, most):
    asked, stated = (np.median(f0_of(samples(english, text + sign))[-15:]) for sign in "?.")
    assert least < asked - stated < most


@pytest.mark.parametrize("text", ["Take it.", "File", "Open", "Save", "Back", "Help"])
def test_speech_can_start_at_once_and_keeps_its_first_phone(english, text):
    x = abs(samples(english, text).astype(float))
    assert np.argmax(x > 0.01 * x.max()) < 0.03 * 16_000
    whole = samples(english, text, Delivery()).astype(float)
    assert np.square(x).sum() == pytest.approx(np.square(whole).sum(), rel=0.1)
    [speech] = english.say(text, AT_ONCE)
    assert speech.labels[1].end > 0.02 and speech.labels[-1].end == len(x) / 16_000


def test_each_line_is_answered_before_the_next_is_sent(english, tmp_path):
    command = [sys.executable, "-m", "hsmm_fst", "speak", "english", "--lines", "--out", tmp_path]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*command, "--encoding=cp1252"], bufsize=0, **pipes) as process:
        heard = []
        for line in (b"Hello.\r\n", b"\n", b"<speak>oops\n", b"Caf\xe9\n"):
            process.stdin.write(line)
            heard.append(soundfile.read(process.stdout.readline().strip(), dtype="int16")[0])
        assert b"line 3 was not spoken" in process.communicate()[1] and not process.returncode
    assert not len(heard[1]) + len(heard[2])
    for line, text in (0, "Hello."), (3, "Café"):  # BLAS rounds by its number of threads
        np.testing.assert_allclose(heard[line], samples(english, text), rtol=0, atol=1)


def test_lines_give_raw_samples(english, monkeypatch, tmp_path, cli):
    (tmp_path / "in").write_text("One.\nTwo", "utf-16")
    with (tmp_path / "in").open() as lines, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", lines)
        patch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO()))
        assert cli("speak", "english", "--lines", "--out=-").status == 0
    assert out.buffer.getvalue() == b"".join(samples(english, x).tobytes() for x in ("One.", "Two"))


def test_the_module_reads_keys_and_survives_broken_markup(english):
    module = OutputModule({"english": english}, io.BytesIO(), io.BytesIO())

    def heard(kind, text):
        data = b"".join(re.findall(rb"\0(.*)\n705 AUDIO", b"\n".join(module._message(kind, text))))
        return re.sub(rb"}(.)", lambda found: bytes([found[1][0] ^ 32]), data)

    assert heard("SPEAK", "<speak>R & <b>D</speak>") == samples(english, "R & D").tobytes()
    letter = '<say-as interpret-as="characters">a</say-as>'
    assert heard("KEY", "shift_a") == samples(english, f"<speak>shift {letter}</speak>").tobytes()
    assert len(heard("CHAR", "<")) > 8000 and len(heard("CHAR", "space")) > 8000


class Client:
    """Speaks SSIP, as a screen reader does."""

    def __init__(self, address):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(120)
        while self.socket.connect_ex(str(address)):
            time.sleep(0.05)
        self._lines, self.events = self.socket.makefile("rb"), []
        self.ask("SET self CLIENT_NAME test:test:main")
        self.ask("SET self NOTIFICATION all on")

    def _read(self):
        lines = [self._lines.readline().decode().strip()]
        while lines[-1][3] == "-":
            lines.append(self._lines.readline().decode().strip())
        self.events += [lines] * lines[0].startswith("7")
        return lines

    def ask(self, command):
        self.socket.sendall(command.encode() + b"\r\n")
        while (reply := self._read())[0].startswith("7"):
            pass
        assert reply[-1].startswith("2"), reply
        return reply

    def speak(self, text, until="702"):
        self.events.clear()
        self.ask("SPEAK")
        self.ask(f"{text}\r\n.")
        self.wait_for(until)

    def wait_for(self, code):
        while not any(event[0].startswith(code) for event in self.events):
            self._read()


@pytest.fixture
def server(cli, tmp_path_factory, monkeypatch):
    """Debian's server in a home of its own, where ALSA's default device is a file."""
    if not shutil.which("speech-dispatcher"):
        pytest.skip("needs speech-dispatcher on PATH")
    home = tmp_path_factory.mktemp("home")
    for name in [name for name in os.environ if name.startswith("XDG_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    assert cli("dispatcher", "english", "--install").status == 0
    device = f'type file; slave.pcm null; file "{home}/audio"; format raw; truncate false'
    (home / ".asoundrc").write_text(f"pcm.!default {{ {device} }}\n")
    (home / "speechd.conf").write_text('AudioOutputMethod "alsa"\nDefaultVolume 100\n')
    flags = "-s", "-C", home, "-c", "unix_socket", "-S", home / "s", "-P", home / "pid", "-L", home
    with subprocess.Popen(["speech-dispatcher", *flags, "-t", "60"], cwd=home) as process:
        try:
            client = Client(home / "s")
            client.ask("SET self OUTPUT_MODULE hsmm-fst")
            yield client, home
        finally:
            process.terminate()


def test_speech_dispatcher_speaks_with_rate_and_pitch_and_stops(server, english):
    (client, home), heard = server, []

    def played():
        heard.append(np.fromfile(home / "audio", "<i2", offset=2 * sum(map(len, heard))))
        return np.trim_zeros(heard[-1])

    assert "english\ten" in "".join(client.ask("LIST SYNTHESIS_VOICES"))
    client.speak(text := "Many normal animals.")
    plain, expected = played(), samples(english, text)
    assert np.corrcoef(plain[:8000], np.trim_zeros(expected)[:8000])[0, 1] > 0.999
    client.ask("SET self RATE 50")
    client.ask("SET self PITCH 25")
    client.speak(text)
    fast = played()
    assert len(fast) / len(plain) == pytest.approx(0.5, abs=0.05)
    assert np.median(f0_of(fast)) - np.median(f0_of(plain)) == pytest.approx(3, abs=0.7)
    client.speak(f"{text} " * 2000, until="701")
    client.ask("CANCEL self")
    client.wait_for("703")
    client.ask("SET self SSML_MODE on")
    client.speak('<speak>Go <mark name="here"/>on.</speak>')
    assert ["700-here"] in [event[2:3] for event in client.events]
    assert len(played()) < 1000 * len(fast)
