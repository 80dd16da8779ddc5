"""Every CTC decoder, timed alike: ctc_decoders.py DECODER DATA [REQUEST...]

DATA holds vocab.json, lm.arpa and lexicon.txt. A request is a JSON object with `scores`,
`settings`, `hot_words` and `out`. Without any, each line of standard input is one. The transcripts
and the CPU seconds go to the file `out`, and then a line is printed.

Each decoder imports only what it needs, so the peers can run in an environment with NumPy 1, which
pyctcdecode requires.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

BLANK, WORD_END, UNKNOWN = "<pad>", "|", "<unk>"

Decode = Callable[[np.ndarray], list[str]]
Configure = Callable[[dict[str, Any], list[str]], Decode]  # given the settings and hot words


def greedy(tokens: list[str], data: Path) -> Configure:
    def decode(scores: np.ndarray) -> list[str]:
        best = (tokens[token] for token, _ in groupby(scores.argmax(axis=1).tolist()))
        return "".join(token for token in best if token != BLANK).replace(WORD_END, " ").split()

    return lambda settings, hot_words: decode


def pyctcdecode(tokens: list[str], data: Path) -> Configure:
    from pyctcdecode import build_ctcdecoder

    decoder = build_ctcdecoder(tokens, str(data / "lm.arpa"))

    def configure(settings: dict[str, Any], hot_words: list[str]) -> Decode:
        weights = "alpha", "beta", "unk_score_offset"
        decoder.reset_params(**{name: float(settings.pop(name)) for name in weights})
        search = partial(decoder.decode, hotwords=hot_words, **settings)
        return lambda scores: search(scores).split()

    return configure


def flashlight(tokens: list[str], data: Path) -> Configure:
    from flashlight.lib.text import decoder as fl
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    entries = [line.split() for line in (data / "lexicon.txt").read_text("utf-8").splitlines()]
    words = [*(entry[0] for entry in entries), UNKNOWN]
    lm = KenLM(str(data / "lm.arpa"), Dictionary(words))
    blank, word_end = tokens.index(BLANK), tokens.index(WORD_END)
    trie, start = fl.Trie(len(tokens), word_end), lm.start(False)
    for word, (_, *letters) in enumerate(entries):
        trie.insert([*map(tokens.index, letters), word_end], word, lm.score(start, word)[1])
    trie.smear(fl.SmearingMode.MAX)

    def configure(settings: dict[str, Any], hot_words: list[str]) -> Decode:
        fixed = {"unk_score": -math.inf, "log_add": False, "criterion_type": fl.CriterionType.CTC}
        options = fl.LexiconDecoderOptions(**settings, **fixed)
        decoder = fl.LexiconDecoder(options, trie, lm, word_end, blank, len(entries), [], False)

        def decode(scores: np.ndarray) -> list[str]:
            found = decoder.decode(scores.ctypes.data, *scores.shape)
            return [words[word] for word in found[0].words if word >= 0] if found else []

        return decode

    return configure


def ours(tokens: list[str], data: Path) -> Configure:
    import hsmm_fst

    def configure(settings: dict[str, Any], hot_words: list[str]) -> Decode:
        graph = hsmm_fst.Graph.load(settings["graph"])
        return lambda scores: list(hsmm_fst.decode_scores(graph, scores, hot_words=hot_words))

    return configure


DECODERS = {
    "greedy": greedy,
    "pyctcdecode": pyctcdecode,
    "flashlight": flashlight,
    "hsmm-fst": ours,
}


def main(decoder: str, data: str, *requests: str) -> None:
    columns = json.loads(Path(data, "vocab.json").read_bytes())
    tokens = [token.lower() for token in sorted(columns, key=columns.get)]
    configure = DECODERS[decoder](tokens, Path(data))
    loading = time.process_time()
    for request in map(json.loads, requests or sys.stdin):
        with np.load(request["scores"]) as archive:
            matrices = {key: np.ascontiguousarray(archive[key], np.float32) for key in archive}
        decode = configure(request["settings"], request["hot_words"])
        decode(next(iter(matrices.values())))  # whatever is done only once is no part of the search
        start = time.process_time()
        heard = {key: decode(scores) for key, scores in matrices.items()}
        answer = {"heard": heard, "search": time.process_time() - start, "loading": loading}
        Path(request["out"]).write_text(json.dumps(answer), "utf-8")
        print("done", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
