"""Training learns how words are said and where pauses fall, and graphs take that up."""

from pathlib import Path

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.graph.build import lexicon_and_grammar
from hsmm_fst.text.lexicon import Silence, read_lexicon
from tests.sampled import MEANS, SETTINGS

LEXICON = "the a b\nthe a c\nend d c\nand b d\ncat c a\n"


def write_corpus(folder):
    """`the` is `a b` four times in five. Pauses follow `end` and precede `and`, and only those."""
    rng, matrices, text = np.random.default_rng(0), [], []
    for n in range(60):
        words, phones = rng.choice(["the", "end", "and", "cat"], 8).tolist(), ["sil"]
        for word in words:
            phones += ["sil"] * (word == "and" and phones[-1] != "sil")
            the = "ab" if rng.random() < 0.8 else "ac"
            phones += {"the": the, "end": ["d", "c", "sil"], "and": "bd", "cat": "ca"}[word]
        means = np.vstack([MEANS[phone] for phone in phones]).repeat(4, axis=0)
        matrices.append((f"u{n:02d}", means + rng.normal(size=means.shape)))
        text.append(f"u{n:02d} {' '.join(words)}\n")
    write_archive(folder / "feats.ark", matrices, folder / "feats.scp")
    (folder / "text").write_text("".join(text))
    (folder / "lexicon.txt").write_text(LEXICON)


def trained(folder):
    write_corpus(folder)
    config = SETTINGS | {"triphones": False, "iterations": 2, "outputs": {"mixtures": 1}}
    return hsmm_fst.train(folder, folder / "lexicon.txt", config=config, jobs=1)


@pytest.fixture(scope="module", params=["trained", "released"])
def model(request, tmp_path_factory):
    if request.param == "released":
        return hsmm_fst.Model.load(Path(__file__).parents[1] / "released/4/pronunciations-model")
    folder = tmp_path_factory.mktemp("pronunciations")
    trained(folder).save(folder / "model")
    return hsmm_fst.Model.load(folder / "model")


def in_a_graph(model, folder, text):
    (folder / "lexicon").write_text(text)
    lexicon = read_lexicon(folder / "lexicon")
    (folder / "lm").write_text("".join(f"0 0 {word}\n" for word in lexicon.pronunciations) + "0\n")
    return lexicon_and_grammar(model, folder / "lm", lexicon)[0].pronunciations


def test_a_graph_gets_the_habits_of_the_training_speech(model, tmp_path):
    words = in_a_graph(model, tmp_path, LEXICON + "dab d a b\n")
    assert [way.probability for way in words["the"]] == pytest.approx([1, 0.25], abs=0.1)
    end, conjunction, cat, unheard = (words[w][0].silence for w in ("end", "and", "cat", "dab"))
    assert end.probability > 0.95 and cat.probability == pytest.approx(0.25, abs=0.1)
    assert conjunction.after_pause > 2 and conjunction.after_word < 0.1
    assert cat.after_pause < 1 < cat.after_word
    assert unheard == pytest.approx((0.42, 1, 1), abs=0.05)


def test_a_lexicons_own_numbers_win(model, tmp_path):
    text = "THE 0.5 a b\nTHE 1.0 a c\nEND 1.0 0.2 1.5 0.0 d c\nCAT 1.0 c a\nCAT 1.0 c b\n"
    words = in_a_graph(model, tmp_path, text)
    assert [way.probability for way in words["THE"] + words["CAT"]] == [0.5, 1, 1, 1]
    assert words["END"][0].silence == Silence(0.2, 1.5, 0.01)
    assert words["THE"][0].silence == model.pronunciations.heard.pronunciations["the"][0].silence
