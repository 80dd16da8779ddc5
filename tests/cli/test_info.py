import json
from dataclasses import replace

from hsmm_fst import Voice
from hsmm_fst.base import shipped
from tests.voices import random_labels, random_voice


def test_a_shipped_name_shows_its_card_first_and_then_its_voice(
    cli, speech_model, tmp_path, monkeypatch
):
    monkeypatch.setattr(shipped, "DATA", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elvish").mkdir()  # a folder of recordings does not hide the name
    card = {"trained_on": "made-up speech"}
    replace(speech_model, training={"card": card}).save(tmp_path / "data/elvish.mdl")
    assert cli("info", "elvish").out.startswith("card:\n  trained on: made-up speech\nkind: model")
    Voice(random_voice()).save(tmp_path / "data/elvish.voice")
    facts = json.loads(cli("info", "elvish", "--json").out)
    assert (facts["card"], facts["training"], facts["voice"]["kind"]) == (card, {}, "voice")
    assert "leaf" in cli("info", "elvish", "--tree", "a").out


def test_a_voice_is_described_and_drawn(cli, tmp_path):
    voice, labels, picture = (tmp_path / name for name in ("voice", "one.lab", "one.png"))
    Voice(random_voice()).save(voice)
    assert "kind: voice\n" in cli("info", voice).out
    assert "is a voice" in cli("info", voice, "--tree", "a").err
    labels.write_text("".join(f"{label.context}\n" for label in random_labels(5)))
    assert cli("plot", "speech", voice, "--labels", labels, "--out", picture).status == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
