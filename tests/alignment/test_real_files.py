"""Timed text, dialogues and compressed audio, from the user's files to our results."""

import json
import shutil

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.formats.subtitles import parse_subtitles
from hsmm_fst.formats.textgrid import Tier, read_textgrid, write_textgrid
from tests.formats.test_compressed_audio import PIPED, encoded
from tests.sounds import save, write_files
from tests.speech import RATE, say
from tests.tools import run_tool

SPEECH = say([0.3, "mesa", "ki", 0.4, "toke", "so", 0.3, "simi", "ma", 0.3])
SPOKEN = "mesa ki toke so simi ma"
EDGES = [0.0, SPEECH.words[1][1] + 0.2, SPEECH.words[3][1] + 0.15, len(SPEECH.samples) / RATE]
TURNS = [(*EDGES[:2], "mesa ki"), (*EDGES[1:3], "toke so"), (*EDGES[2:], "simi ma")]


@pytest.fixture
def align(cli, speech_model_file, tmp_path):
    def run(*flags):
        result = cli("align", speech_model_file, tmp_path / "in", "--out", tmp_path / "out", *flags)
        assert result.status == 0, result.err
        return result

    return run


def assert_timed(words):
    assert [text.strip(".").lower() for *_, text in words] == SPOKEN.split()
    assert np.allclose([word[:2] for word in words], [w[:2] for w in SPEECH.words], atol=0.04)


def ctm(path):
    rows = map(str.split, path.read_text().splitlines())
    return sorted((float(a), float(a) + float(n), word) for _, _, a, n, word, *_ in rows)


def test_a_dialogue_with_comments_comes_back_as_tiers_and_subtitles(align, tmp_path):
    save(tmp_path / "in/r.wav", SPEECH.samples, RATE)
    text = "[00:00] ANN: Mesa [looks up] ki [turns the page]\nBOB: toke so. Simi ma !"
    (tmp_path / "in/r.txt").write_text(text)
    align("--subtitles=srt", "--subtitles=vtt")
    out = tmp_path / "out"
    assert_timed(ctm(out / "words.ctm"))
    found = json.loads((out / "alignments.json").read_text())["r"]
    assert [word["speaker"] for word in found["words"]] == ["ANN"] * 2 + ["BOB"] * 4
    tiers = {tier.name: tier.intervals for tier in read_textgrid(out / "recordings/r.TextGrid")}
    assert_timed(tiers["ANN - words"] + tiers["BOB - words"])
    pause = found["words"][1]["end"], found["words"][2]["start"]
    assert tiers["comments"] == ((*pause, "[turns the page]"),)
    assert [comment["text"] for comment in found["comments"]] == ["[looks up]", "[turns the page]"]
    for form, speakers in ("srt", ["", "", ""]), ("vtt", ["ANN", "BOB", "BOB"]):
        cues = parse_subtitles((out / f"r.{form}").read_text(), form)
        assert [cue.text for cue in cues] == ["Mesa ki", "toke so.", "Simi ma !"]
        assert [cue.speaker for cue in cues] == speakers
        assert [cue.start for cue in cues] == pytest.approx(
            [w[0] for w in SPEECH.words[::2]], abs=0.04
        )


def test_the_words_may_come_from_decoding(align, tmp_path):
    save(tmp_path / "in/r.wav", SPEECH.samples, RATE)
    align("--transcripts", write_files(tmp_path / "heard", {"text": f"r {SPOKEN}"}))
    assert_timed(ctm(tmp_path / "out/words.ctm"))


def test_long_sentences_become_short_subtitles(align, tmp_path):
    speech = say([0.2, *["sakimo", "mesa"] * 12, 0.2])
    save(tmp_path / "in/r.wav", speech.samples, RATE)
    (tmp_path / "in/r.txt").write_text(speech.text)
    align("--subtitles=vtt")
    cues = parse_subtitles((tmp_path / "out/r.vtt").read_text(), "r.vtt")
    assert " ".join(cue.text for cue in cues).split() == speech.text.split()
    for cue in cues:
        lines = cue.text.split("\n")
        assert len(lines) <= 2 and max(map(len, lines)) <= 42 and not cue.speaker


def test_chosen_tiers_on_their_own_channels_score_against_an_stm(align, tmp_path):
    first, last = (round(edge * RATE) for edge in EDGES[1:3])
    left = np.random.default_rng(0).normal(0, 10, len(SPEECH.samples))
    right = left.copy()
    left[:first], left[last:] = SPEECH.samples[:first], SPEECH.samples[last:]
    right[first:last] = SPEECH.samples[first:last]
    save(tmp_path / "in/r.wav", np.column_stack([left, right]), RATE)
    tiers = [Tier("A", TURNS[::2]), Tier("B", TURNS[1:2]), Tier("C", [(0, 1, "tiska")])]
    write_textgrid(tmp_path / "in/r.TextGrid", tiers, EDGES[-1])
    align("--tier=A", "--tier=B")
    assert_timed(ctm(tmp_path / "out/words.ctm"))
    assert_sclite_finds_no_error(tmp_path, tmp_path / "out/words.ctm", "r", "121")


def assert_sclite_finds_no_error(folder, hypothesis, file, channels):
    rows = sorted(zip(channels, TURNS, strict=True))
    said = [word for _, turn in rows for word in turn[2].split()]
    lines = [line.split() for line in hypothesis.read_text().splitlines()]
    assert [(row[0], row[1], row[4]) for row in lines] == [
        (file, channel, word) for channel, word in zip(sorted(2 * channels), said, strict=True)
    ]
    stm = "".join(f"{file} {c} s{c} {a:.3f} {z:.3f} {text}\n" for c, (a, z, text) in rows)
    (folder / "stm").write_text(stm)
    sclite = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]  # the second is Debian's
    files = "-r", folder / "stm", "stm", "-h", hypothesis, "ctm"
    report = run_tool(*sclite, *files, "-o", "rsum", "stdout")
    table = (line.replace("|", " ").split() for line in report.splitlines())
    (total,) = (row for row in table if row[:1] == ["Sum"])  # a long path widens the columns
    assert total[1:7] == ["3", "6", "6", "0", "0", "0"]


def test_kaldis_channels_reach_the_ctms_of_align_and_of_lattices(
    align, cli, speech_model, speech_model_file, tmp_path
):
    data = tmp_path / "in"
    save(data / "r.wav", SPEECH.samples, RATE)
    tables = {
        "wav.scp": "r r.wav",
        "segments": "".join(f"u{n} r {a} {z}\n" for n, (a, z, _) in enumerate(TURNS)),
        "text": "".join(f"u{n} {text}\n" for n, (*_, text) in enumerate(TURNS)),
        "reco2file_and_channel": "r call B",
    }
    write_files(data, tables)
    align()
    hsmm_fst.estimate_lm(data / "text", tmp_path / "lm", order=1)
    hsmm_fst.compile_graph(speech_model, tmp_path / "lm").save(tmp_path / "graph")
    cli("decode", speech_model_file, tmp_path / "graph", data, "--out", tmp_path, "--lattices")
    for name, segments in ("1.ctm", data / "segments"), ("2.ctm", data):
        cli(
            "lattice", "ctm", tmp_path / "lat.ark", "--segments", segments, "--out", tmp_path / name
        )
        assert_timed(ctm(tmp_path / name))
    cli("lattice", "ctm", tmp_path / "lat.ark", "--channel=2", "--out", tmp_path / "3.ctm")
    assert (tmp_path / "3.ctm").read_text().startswith("u0 2 ")
    for name in "out/words.ctm", "1.ctm", "2.ctm":
        assert_sclite_finds_no_error(tmp_path, tmp_path / name, "call", "BBB")


def test_compressed_audio_gives_the_word_times_of_its_twin(align, tmp_path):
    folder = tmp_path / "in"
    labels = "".join(f"{a}\t{z}\t{text}\n" for a, z, text in TURNS)
    for kind in "mp3", "ogg", "opus", "m4a", "webm":
        data = encoded(tmp_path, PIPED[kind], SPEECH.samples, RATE)
        write_files(folder, {f"{kind}-{part}.{kind}": data for part in ("whole", "cut")})
        twin = folder / f"twin-{kind}-whole.wav"
        run_tool("ffmpeg", "-v", "error", "-i", folder / f"{kind}-cut.{kind}", twin)
        shutil.copy(twin, folder / f"twin-{kind}-cut.wav")
        for name in kind, f"twin-{kind}":
            write_files(folder, {f"{name}-whole.txt": SPOKEN, f"{name}-cut.txt": labels})
    assert "Praat starts an MP3" in align("--jobs=1").err
    found = json.loads((tmp_path / "out/alignments.json").read_text())
    assert len(found) == 40
    for key in (key for key in found if not key.startswith("twin")):
        ours, twins = (
            [(w["start"], w["end"]) for w in found[k]["words"]] for k in (key, f"twin-{key}")
        )
        np.testing.assert_allclose(ours, twins, atol=0.011, err_msg=key)


def test_aligning_beside_the_recordings_again(cli, speech_model_file, tmp_path):
    save(tmp_path / "r.wav", SPEECH.samples, RATE)
    (tmp_path / "r.srt").write_text(f"1\n00:00:00,000 --> 00:00:09,000\n{SPOKEN}\n")
    arguments = "align", speech_model_file, tmp_path, "--out", tmp_path
    for _ in range(2):
        assert cli(*arguments).err == "1 utterance done, 0 skipped\n"
    assert "r.srt: is one of the inputs" in cli(*arguments, "--subtitles=srt").err
