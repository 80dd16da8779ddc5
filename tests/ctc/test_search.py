"""CTC graphs against brute force over all token sequences."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.api.recognition import Search
from hsmm_fst.base.weights import USUAL_CTC_WEIGHT, Weights
from hsmm_fst.formats.arpa import read_arpa
from hsmm_fst.graph import ctc_topology
from hsmm_fst.graph.grammar import from_arpa, opened
from hsmm_fst.lattice.nbest import nbest
from hsmm_fst.model.tokens import Tokens
from hsmm_fst.recognition.ctc_frames import merged_frames
from hsmm_fst.recognition.word_table import WordTable
from hsmm_fst.search import decoder
from tests.ctc_scores import every_text, peaky
from tests.ngrams import sentence_cost, sentences

WORDS = ["a", "aa", "ab", "b", "ba", "bab", "abba"]
ALPHABETS = {  # the tokens, and what each writes
    "letters": (["<pad>", "|", "A", "B"], ["", " ", "a", "b"]),
    "pieces": (["<blk>", "▁", "▁a", "a", "b", "ab"], ["", " ", " a", "a", "b", "ab"]),
    "wordpiece": (["[PAD]", "a", "b", "ba", "##a", "##b"], ["", " a", " b", " ba", "a", "b"]),
}


def problem(folder, kind, seed, closed):
    rng, (tokens, texts) = np.random.default_rng(seed), ALPHABETS[kind]
    hsmm_fst.estimate_lm(
        sentences(seed, 30, rng.permutation(WORDS).tolist()), folder / "lm", order=3
    )
    logits = 2 * rng.standard_normal((7 if kind == "letters" else 5, len(tokens)))
    scores = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
    weights = Weights(rng.uniform(0.2, 1), rng.uniform(0, 0.5), rng.uniform(-3, 0))
    model = read_arpa(folder / "lm")
    grammar = from_arpa(model if closed else opened(model), lambda w: w != "<unk>" or not closed)
    language = cache(lambda words: sentence_cost(grammar, words))

    def graph_cost(words):
        """Where the vocabulary is open, any word may be spelt, known or not."""
        readings = {(): 0.0}
        for word in words:
            spelling = weights.scales[2] * ctc_topology.spelling_cost(len(word))
            choices = {word: 0.0} if word in grammar.words else {}
            choices |= {} if closed else {"<unk>": spelling}
            readings = {
                (*r, w): c + more for r, c in readings.items() for w, more in choices.items()
            }
        least = min((language(r) + cost for r, cost in readings.items()), default=math.inf)
        return least + weights.insertion_penalty * len(words)

    acoustic = every_text(texts, scores.tolist())
    costs = {w: cost / weights.lm_weight + graph_cost(w) for w, cost in acoustic.items()}
    return hsmm_fst.compile_graph(tokens, folder / "lm", closed=closed), logits, weights, costs


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ALPHABETS)
def test_the_best_path_and_the_lattice_are_those_of_brute_force(tmp_path, monkeypatch, kind, seed):
    if seed > 1:  # as in a large vocabulary of tokens, and a long recording
        monkeypatch.setattr(ctc_topology, "_MOST_COPIED", 1)
        monkeypatch.setattr(decoder, "_FIRST_ROOM", 16)
    closed = seed % 2 == 0
    graph, logits, weights, costs = problem(tmp_path, kind, seed, closed)
    recogniser = Search(graph, weights, None, math.inf, 10**9, 3.0).recogniser()
    result, ranked = recogniser.decode_matrix(("", logits)), sorted(costs, key=costs.get)
    assert result.words == ranked[0]
    assert result.path.cost == pytest.approx(costs[ranked[0]], abs=1e-3)
    table = WordTable(graph)
    paths = nbest(table.named(result.path.lattice), weights, 3 if closed else 1)
    found = {tuple(table.words[word] for word in path.words): path.total for path in paths}
    near = [
        words for words in ranked[: 3 if closed else 1] if costs[words] < costs[ranked[0]] + 2.9
    ]
    assert {words: found[words] for words in near} == pytest.approx(
        {w: costs[w] for w in near}, abs=1e-3
    )


@pytest.mark.parametrize("kind", ALPHABETS)
def test_without_a_language_model_the_result_is_greedy_search(kind):
    tokens, texts = ALPHABETS[kind]
    graph, rng = hsmm_fst.compile_graph(tokens), np.random.default_rng(0)
    for logits in 3 * rng.standard_normal((10, 40, len(tokens))):
        best = logits.argmax(axis=1)
        text = "".join(texts[token] for token in best[np.diff(best, prepend=-1) != 0])
        assert " ".join(hsmm_fst.decode_scores(graph, logits)).lower().split() == text.split()


@pytest.mark.parametrize("kind", ALPHABETS)
def test_hot_phrases_get_their_bonus_only_when_they_are_finished(tmp_path, kind):
    graph, logits, weights, costs = problem(tmp_path, kind, 5, closed=True)
    ranked = sorted(costs, key=costs.get)
    hot = next(w for w in ranked if len({*w}) == len(w) == 2 and w not in pairwise(ranked[0]))
    boost = 4.0 * USUAL_CTC_WEIGHT / weights.lm_weight
    for words in costs:
        costs[words] -= 2 * boost * sum(words[at : at + 2] == hot for at in range(len(words)))
    phrases = [" ".join(hot).upper() + "!", f"{ranked[0][0]} abba abba abba"]
    result = (
        Search(graph, weights, None, math.inf, 10**9, None, phrases, 4.0)
        .recogniser()
        .decode_matrix(("", logits))
    )
    assert result.words == min(costs, key=costs.get) != ranked[0]
    assert result.path.cost == pytest.approx(min(costs.values()), abs=1e-3)


def test_a_lexicon_spells_words_in_phones(tmp_path):
    tokens = ["a", "ɪ", "aɪ", "t", "T", "<blank>"]
    lexicon = {"tie": "t aɪ", "tai": "t a ɪ", "thigh": "T aɪ", "it": ["ɪ t", "ɪ"], "eye": "aɪ"}
    graph = hsmm_fst.compile_graph(tokens, lexicon=lexicon)
    said = ["T", "aɪ", "aɪ", "t", "a", "ɪ", "ɪ", "t"]
    assert hsmm_fst.decode_scores(graph, peaky(tokens, said)) == ("thigh", "eye", "tai", "it")
    with pytest.raises(hsmm_fst.InputError, match=r"'x'.*ox"):
        hsmm_fst.compile_graph(tokens, lexicon={"ox": "a x"})


def test_words_of_a_script_without_spaces_need_no_delimiter(tmp_path):
    tokens = ["<pad>", "|", *"你好世界"]
    hsmm_fst.estimate_lm(["你好 世界"], tmp_path / "lm")
    graph = hsmm_fst.compile_graph(tokens, tmp_path / "lm", closed=True)
    assert hsmm_fst.decode_scores(graph, peaky(tokens, "世界你好")) == ("世界", "你好")


def test_a_grammar_may_offer_a_word_twice(tmp_path):
    (tmp_path / "g").write_text("0 1 a\n0 2 a\n1 3 a\n2 3 b\n3\n")
    tokens = ALPHABETS["letters"][0]
    graph = hsmm_fst.compile_graph(tokens, tmp_path / "g")
    for said in ("A|A", "A|B"):
        assert hsmm_fst.decode_scores(graph, peaky(tokens, said)) == tuple(said.lower().split("|"))


def test_a_real_tokenizer_may_spell_a_word_in_any_of_its_ways(tmp_path):
    import huggingface_hub
    from tokenizers import Tokenizer

    try:
        file = huggingface_hub.hf_hub_download("google-t5/t5-small", "tokenizer.json")
    except (OSError, huggingface_hub.errors.HfHubHTTPError):
        pytest.skip("needs the tokenizer of google-t5/t5-small")
    tokenizer, known = Tokenizer.from_file(file), "the the recogniser understands everything"
    tokens = [tokenizer.id_to_token(at) for at in range(tokenizer.get_vocab_size())]
    hsmm_fst.estimate_lm([known], tmp_path / "lm")
    graph = hsmm_fst.compile_graph(file, tmp_path / "lm")
    text = f"{known} of zyzzyvas"
    for said in (tokenizer.encode(text).tokens[:-1], [*f" {text}".replace(" ", "▁")]):
        words = hsmm_fst.decode_scores(graph, peaky(tokens, said, pause=1), timed=True)
        assert " ".join(words) == text
        edges = [time for word in words for time in (word.start, word.end)]
        assert edges == sorted(set(edges)) and edges[-1] == pytest.approx(0.06 * len(said))


@pytest.mark.parametrize("seed", range(5))
def test_merging_frames_keeps_every_text_of_the_likely_tokens_and_its_cost(seed):
    tokens, texts = ALPHABETS["letters"]
    rng, model = np.random.default_rng(seed), Tokens.of(tokens)
    logits = rng.standard_normal((7, 4))
    logits[np.arange(7), [2, 2, 0, 2 + seed % 2, 0, 0, 3]] += [12, 12, 12, 3, 12, 12, 3]
    whole = merged_frames(logits, model, math.inf, prune=False, drop_blanks=False).scores
    likely = np.where(whole > whole.max(axis=1, keepdims=True) - 5, whole, -60)
    frames = merged_frames(logits, model, 5, prune=True, drop_blanks=True)
    before, after = (
        {text: cost for text, cost in every_text(texts, each.tolist()).items() if cost < 30}
        for each in (likely, frames.scores)
    )
    assert len(frames.scores) <= 5 and len(before) > 1 and after == pytest.approx(before, abs=1e-3)


def test_a_grammar_gets_the_frames_that_it_needs(tmp_path):
    (tmp_path / "g").write_text("0 1 abba\n1\n")
    tokens = ALPHABETS["letters"][0]
    graph = hsmm_fst.compile_graph(tokens, tmp_path / "g")
    assert hsmm_fst.decode_scores(graph, peaky(tokens, "A", pause=9)) == ("abba",)


def test_without_a_language_model_only_delimiters_divide_a_script_without_spaces():
    tokens = ["<pad>", "|", *"你好世界"]
    words = hsmm_fst.decode_scores(hsmm_fst.compile_graph(tokens), peaky(tokens, "你好|世界"))
    assert words == ("你好", "世界")
