"""The English recipe's own scripts, on a made-up corpus and the shipped model."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

import hsmm_fst
from egs.english.local import package, prepare
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.guesser import cached_g2p
from hsmm_fst.text.lexicon import Lexicon
from tests.sounds import save, voice


def test_a_reader_gets_a_session_in_each_condition(tmp_path, monkeypatch):
    for reader, part in enumerate(prepare.PARTS):
        lines = [f"{reader}-1-{n} THE BOAT\n" for n in range(1 if reader else 4)]
        chapter = tmp_path / part / f"{reader}/1"
        for n in range(len(lines)):
            save(chapter / f"{reader}-1-{n}.flac", voice(1, seed=n))
        (chapter / f"{reader}-1.trans.txt").write_text("".join(lines) + f"{reader}-1-9 BLORVIN\n")
    monkeypatch.setattr("sys.argv", ["prepare.py", str(tmp_path), str(tmp_path / "out")])
    prepare.main()
    keys = {s: k for k, s in map(str.split, (tmp_path / "out/utt2spk").read_text().splitlines())}
    assert keys.keys() == {*(f"0-{each}" for each in prepare.CONDITIONS), "1-clean", "2-clean"}
    assert (tmp_path / "out/lexicon.txt").read_text() == "boat\tB OW T\nthe\tDH AH\nthe\tDH IY\n"
    clean = soundfile.read(tmp_path / f"{prepare.PARTS[0]}/0/1/{keys['0-noise']}.flac")[0]
    noisy = soundfile.read(tmp_path / f"out/audio/{keys['0-noise']}.wav")[0]
    assert 10 <= 20 * np.log10(clean.std() / (noisy - clean).std()) <= 30


def test_packaging_gives_the_card_lexicon_and_guesser_that_ship(tmp_path, monkeypatch):
    shipped, guesser = hsmm_fst.Model.load("english"), cached_g2p(Lexicon.cmudict())
    trained = hsmm_fst.Model.of(shipped, shipped.pronouncer(Lexicon.graphemes(["a"])))
    facts = {name: value for name, value in shipped.training.items() if name != "card"}
    replace(trained, training=facts).save(tmp_path / "trained")
    monkeypatch.setattr(G2P, "learn", lambda lexicon: guesser)  # which would take a minute
    package.main(tmp_path / "trained", tmp_path / "data", g2p=True)
    assert hsmm_fst.describe(tmp_path / "data/english.mdl") == hsmm_fst.describe(shipped)
    assert (tmp_path / "data/english.g2p").stat().st_size > 1e6


def test_a_packaged_model_is_smaller_and_keeps_its_graphs(speech_model, tmp_path):
    hsmm_fst.package_model(speech_model, tmp_path / "small")
    small = hsmm_fst.Model.load(tmp_path / "small")
    assert 2 * small.mixtures.means.nbytes == speech_model.mixtures.means.nbytes
    assert small.fingerprint() == speech_model.fingerprint()
    with pytest.raises(hsmm_fst.InputError, match="lacks CMUdict's phones"):
        hsmm_fst.package_model(speech_model, tmp_path / "other", cmudict=True)
