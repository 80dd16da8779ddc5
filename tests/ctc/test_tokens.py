"""Token lists as toolkits save them."""

import json

import pytest

import hsmm_fst
from hsmm_fst.model.ctc import read_ctc_model
from tests.ctc_scores import peaky

PLAIN = ("<blank>", "<unused>", "▁", "a", "1")
FORMS = {
    "vocab.json": json.dumps({"a": 3, "[PAD]": 0, "[UNK]": 1, "|": 2, "1": 4}),
    "list.json": json.dumps(["", "⁇", " ", "a", "1"]),
    "alphabet.json": json.dumps({"labels": ["", "⁇", " ", "a", "1"], "is_bpe": False}),
    "tokenizer.json": json.dumps(
        {"model": {"vocab": [[t, 0] for t in ("<pad>", "</s>", "▁", "a", "1")]}}
    ),
    "gap.json": json.dumps({"<pad>": 0, "|": 2, "a": 3, "1": 4}),
    "tokens.txt": "<blk> 0\n<unk> 1\n▁ 2\na 3\n1 4\n#0 5\n#1 6\n",
    "shuffled.txt": "a\t3\n<blk>\t0\n1\t4\n<unk>\t1\n<space>\t2",
    "space.txt": "<blk> 0\n<unk> 1\n  2\na 3\n1 4\n",
    "bare.txt": "\ufeff<blank>\r\n<s>\r\n \r\na \r\n1\r\n\r\n",
    "counts.txt": "<blank> 0\n<s> 0\n| 900\na 500\n1 20\n",
    "torchaudio.txt": "-\n<unk>\n|\na\n1\n",
    "added.vocab": "<blank>\n<unk>\t0\n▁\t-1.5\na\t-2\n1\t-3.25\n",
    "pieces.vocab": "<blk>\t0\n<unk>\t0\n▁\t-1.5\na\t-2\n1\t-3.25\n",
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_tokens(tmp_path, name):
    (tmp_path / name).write_text(FORMS[name], newline="")
    assert read_ctc_model(tmp_path / name).phones == PLAIN


def test_a_dictionary_places_its_tokens_by_their_numbers():
    assert hsmm_fst.compile_graph(json.loads(FORMS["vocab.json"])).phones == PLAIN
    with pytest.raises(hsmm_fst.InputError, match="a set has no order"):
        hsmm_fst.compile_graph(set(PLAIN))


def test_a_word_whose_first_letter_is_no_piece_is_reached_only_by_its_own_pieces(tmp_path):
    tokens = ["<blank>", "▁za", "▁a", "a", "b"]
    hsmm_fst.estimate_lm(["za aa ab"], tmp_path / "lm", order=1)
    graph = hsmm_fst.compile_graph(tokens, tmp_path / "lm", closed=True)
    assert hsmm_fst.decode_scores(graph, peaky(tokens, ["▁za", "a"], pause=0)) == ("za",)


def test_added_tokens_beside_a_vocabulary_have_columns(tmp_path):
    (tmp_path / "vocab.json").write_text(FORMS["vocab.json"])
    (tmp_path / "added_tokens.json").write_text('{"<s>": 5, "</s>": 6}')
    model = read_ctc_model(tmp_path / "vocab.json")
    assert model.distributions == 7 and model.fingerprint() == read_ctc_model(PLAIN).fingerprint()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.vocab", "<unk>\t0\n▁a\t-1\n", "no token is the blank"),
        ("a.txt", "", "no token is the blank"),
        ("a.txt", "<blk>\n<s>\n", "no token spells anything"),
        ("a.txt", "<blk>\nsome words here\n", "one token on each line"),
        ("a.txt", "b 1\na 0\n<blank>\n", "give <blank> one too"),
        ("a.json", '{"a": ', "is not JSON"),
        ("a.json", '{"<pad>": 0, "a": 1e9}', "'a' needs a number"),
        ("a.json", '{"eng": {"a": 0}, "fra": {"a": 0}}', "for each of eng, fra"),
    ],
)
def test_a_bad_list_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(hsmm_fst.InputError, match=f"{name}: .*{message}"):
        hsmm_fst.compile_graph(tmp_path / name)


@pytest.mark.parametrize(
    ("tokens", "lm", "said", "written"),
    [
        ("ÉTAS", "été sa", "ÉTÉ|TAS", "été tas"),
        ("étas", "ÉTÉ SA", "été|tas", "ÉTÉ TAS"),
        ("e\u0301tas", "été sa", "e\u0301te\u0301|te\u0301", "été té"),
        ("TAS'", "Sat t’a tas", "SAT|T'A|AS", "Sat t’a as"),
        ("tasT", "Tas tas", "Tas|tas|Ta", "Tas tas Ta"),
    ],
)
def test_words_are_written_as_the_language_model_writes_them(tmp_path, tokens, lm, said, written):
    tokens = ["|", *tokens, "<blank>"]
    hsmm_fst.estimate_lm([lm], tmp_path / "lm", order=1)
    graph = hsmm_fst.compile_graph(tokens, tmp_path / "lm")
    words = hsmm_fst.decode_scores(graph, peaky(tokens, said), weights=hsmm_fst.Weights(0.4, 1, 0))
    assert " ".join(words) == written
