"""Decoding a CTC network's saved scores, beside greedy search, pyctcdecode and flashlight.

DATA is the data folder of egs/ctc. Settings are chosen on its dev sample.
"""

import logging
import os
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import kaldialign
import numpy as np

import hsmm_fst
from hsmm_fst.base.output import write_text
from hsmm_fst.formats.transcripts import read_transcripts

from .ctc_tuning import Decoder, Settings, hot_words, tune_flashlight, tune_pyctcdecode
from .processes import Run, Runs, alternate, command, measure
from .results import claim, remembered

UNSAID = 100, 5000  # the lengths of the lists of hot words that nobody says
_FEW_SENTENCES, _LEAST_WORDS = 5, 10  # of the small language model; shorter ones may be headings

log = logging.getLogger(__name__)


def least_confident_share(said: Mapping[str, Sequence[str]], ctm: Path) -> float:
    """The percentage of the wrong words that are in the tenth with the lowest confidence."""
    utterances, words = defaultdict(list), []
    for key, *_, word, confidence in map(str.split, ctm.read_text("utf-8").splitlines()):
        utterances[key].append((word, float(confidence)))
    for key, own in utterances.items():
        heard, confidences = zip(*own, strict=True)
        pairs = kaldialign.align(said[key], heard, "")
        words += zip(confidences, (spoken != word for spoken, word in pairs if word), strict=True)
    is_wrong = [wrong for _, wrong in sorted(words)]  # of equals, the right words come first
    return 100 * sum(is_wrong[: len(words) // 10]) / max(sum(is_wrong), 1)


@dataclass(frozen=True)
class Comparison:
    data: Path
    work: Path
    split: str

    @property
    def said(self) -> Mapping[str, Sequence[str]]:
        return read_transcripts(self.data / self.split / "text")

    def search(self, decoder: Decoder, settings: Settings, hot: Sequence[str] = ()) -> Run:
        """One decoder's times and errors, and how many of the words that G lacks it found."""
        run, said = decoder.run(self.split, settings, hot), self.said
        heard, lacking = run.pop("heard"), set(hot_words(self.data, self.split))
        wanted = {key: Counter(w for w in words if w in lacking) for key, words in said.items()}
        run["hot_found"] = sum((own & Counter(heard[key])).total() for key, own in wanted.items())
        run["hot_spoken"] = sum(own.total() for own in wanted.values())
        return run | hsmm_fst.score(said, heard) | {"settings": settings}

    def graph(self, lm: Path, name: str) -> Run:
        shutil.rmtree(out := self.work / name, ignore_errors=True)
        return command(self.work, "graph", self.data / "vocab.json", "--lm", lm, "--out", out)

    def decode_scores(self, scores: Path) -> Run:
        shutil.rmtree(out := self.work / "heard", ignore_errors=True)
        files = self.work / "untuned", scores
        return command(self.work, "decode-scores", *files, "--out", out, "--jobs=1")

    def whole_command(self) -> Run:
        run = self.decode_scores(self.data / f"{self.split}.npz")
        share = least_confident_share(self.said, self.work / "heard/words.ctm")
        return run | {"least_confident": share}

    def prepare(self) -> None:
        """Make our graphs, which also compiles the kernels."""
        with (self.data / "sentences.txt").open(encoding="utf-8") as lines:
            long = (line for line in lines if len(line.split()) >= _LEAST_WORDS)
            write_text(text := self.work / "few.txt", "".join(islice(long, _FEW_SENTENCES)))
        command(self.work, "lm", text, "--no-ids", "--out", self.work / "few.arpa")
        self.graph(self.work / "few.arpa", "few")
        self.graph(self.data / "lm.arpa", "untuned")
        shutil.rmtree(tuned := self.work / "tuned", ignore_errors=True)
        shutil.copytree(self.work / "untuned", tuned)
        dev = self.data / "dev.npz", self.data / "dev/text"
        command(self.work, "tune-scores", tuned, *dev, "--jobs=1")
        with np.load(self.data / f"{self.split}.npz") as scores:
            np.save(self.work / "one.npy", scores[min(scores)])
        self.decode_scores(self.work / "one.npy")

    def our_sides(self) -> dict[str, Callable[[], Run]]:
        def side(graph: str, hot: Sequence[str] = ()) -> Callable[[], Run]:
            decoder = Decoder("hsmm-fst", sys.executable, self.data, self.work)
            return partial(self.search, decoder, {"graph": str(self.work / graph)}, hot)

        unsaid = (self.data / "unsaid-words.txt").read_text("utf-8").split()
        return {
            "graph": partial(self.graph, self.data / "lm.arpa", "untuned"),
            "one-utterance": partial(self.decode_scores, self.work / "one.npy"),
            "whole-command": self.whole_command,
            **{graph: side(graph) for graph in ("untuned", "tuned", "few")},
            "hot": side("tuned", hot_words(self.data, self.split)),
            **{f"unsaid-{size}": side("tuned", unsaid[:size]) for size in UNSAID},
        }

    def peer_sides(self) -> dict[str, Callable[[], Run]]:
        """Tune the peers, or take the settings that an earlier run chose on the same files."""
        work, lm = self.work / "peers", self.data / "lm.arpa"
        claim(work, [(file, file.stat().st_mtime_ns) for file in (self.data / "dev.npz", lm)])
        greedy = Decoder("greedy", sys.executable, self.data, work)
        sides = {"greedy": partial(self.search, greedy, {})}
        if not (python := os.environ.get("CTC_PEERS")):
            log.warning("CTC_PEERS does not name a Python with the peers, so they are left out")
            return sides
        peer = Decoder("flashlight", python, self.data, work)
        settings = remembered(work / "flashlight.json", partial(tune_flashlight, peer))
        sides["flashlight"] = partial(self.search, peer, settings)
        peer = Decoder("pyctcdecode", python, self.data, work)
        chosen = remembered(work / "pyctcdecode.json", partial(tune_pyctcdecode, peer))
        for name, settings in chosen.items():
            hot = hot_words(self.data, self.split) if name == "hot" else ()
            sides[f"pyctcdecode-{name}"] = partial(self.search, peer, settings, hot)
        reading = python, "-c", "import sys, kenlm; kenlm.Model(sys.argv[1])", lm
        return sides | {"kenlm": partial(measure, reading, work / "kenlm.log")}

    def compare(self, repeats: int) -> Runs:
        peers = self.peer_sides()
        self.prepare()
        return alternate(self.our_sides() | peers, repeats)
