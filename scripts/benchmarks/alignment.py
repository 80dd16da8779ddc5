"""Aligning English words and phones, beside pocketsphinx and the Montreal Forced Aligner.

pocketsphinx guesses no pronunciations, so every side gets only utterances whose words it knows.
Our times and pocketsphinx's are left in WORK/<side>/words.ctm and phones.ctm.
"""

import logging
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hsmm_fst.base.output import write_text
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.formats.transcripts import read_transcripts
from hsmm_fst.text.lexicon import Lexicon

from .processes import Run, Runs, alternate, command, measure, sphinx
from .results import claim, remembered
from .samples import write_sample

# MFA's stages up to speaker-adaptive training, kept short. A small model makes it align faster.
_MFA_TRAINING = """training:
  - monophone: {num_iterations: 12, max_gaussians: 500}
  - triphone: {num_iterations: 6, num_leaves: 500, max_gaussians: 2500}
  - lda: {num_iterations: 6, num_leaves: 500, max_gaussians: 2500}
  - sat: {num_iterations: 6, num_leaves: 500, max_gaussians: 2500}
"""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mfa:
    """MFA with a model that it trains on the sample, and a dictionary of just its words."""

    program: Path
    data: Path
    folder: Path

    def call(self, *arguments: object) -> Run:
        path = os.pathsep.join([str(self.program.parent), os.environ["PATH"]])
        environment = {"PATH": path, "MFA_ROOT_DIR": str(self.folder / "root"), "PYTHONPATH": ""}
        whole = self.program, *arguments, "--clean", "--num_jobs=1", "--no_use_mp"
        return measure(whole, self.folder / "mfa.log", self.folder, environment)

    def train(self) -> None:
        log.info("training a model for MFA")
        words = {word for text in read_transcripts(self.data / "text").values() for word in text}
        known = Lexicon.cmudict(stress=False).pronunciations
        lines = (
            f"{w}\t{' '.join(each.phones)}\n" for w in sorted(words) for each in known.get(w, ())
        )
        write_text(self.folder / "lexicon.dict", "".join(lines))
        write_text(self.folder / "training.yaml", _MFA_TRAINING)
        files = self.data / "audio", "lexicon.dict", "model.zip"
        self.call("train", *files, "--config_path", "training.yaml")

    def prepare(self) -> None:
        claim(self.folder, [self.program, (self.data / "text").read_text("utf-8")])
        remembered(self.folder / "model.json", self.train)

    def align(self) -> Run:
        shutil.rmtree(out := self.folder / "aligned", ignore_errors=True)
        run = self.call("align", self.data / "audio", "lexicon.dict", "model.zip", out)
        return run | {"aligned": len([*out.rglob("*.TextGrid")])}


def prepare(corpus: Path, work: Path, minutes: float | None) -> tuple[float, Mfa | None]:
    """Write WORK/data. Returns its seconds, and the MFA that the variable MFA names, if any."""
    from pocketsphinx import Decoder

    known, said = Decoder(lm=None).lookup_word, read_corpus(corpus).transcribed().utterances
    usable = [u for u in said if u.words and all(known(word.lower()) for word in u.words)]
    seconds = write_sample(usable, minutes, work / "data")
    if not (program := os.environ.get("MFA")):
        log.warning("MFA does not name the program mfa, so it is left out")
        return seconds, None
    mfa = Mfa(Path(shutil.which(program) or program).absolute(), work / "data", work / "mfa")
    mfa.prepare()
    return seconds, mfa


def compare(work: Path, mfa: Mfa | None, repeats: int) -> Runs:
    data = work / "data"

    def side(name: str, align: Callable[[Path], Run]) -> Run:
        shutil.rmtree(work / name, ignore_errors=True)
        run, lines = align(work / name), (work / name / "words.ctm").read_text("utf-8").splitlines()
        return run | {"aligned": len({line.split()[0] for line in lines})}

    ours = partial(command, work, "align", "english", data, "--jobs=1", "--out")
    sides: dict[str, Callable[[], Run]] = {
        "ours": partial(side, "hsmm-fst", ours),
        "pocketsphinx": partial(side, "pocketsphinx", partial(sphinx, work, "align", data)),
    }
    sides["ours"]()  # compiles the kernels
    return alternate(sides | ({"mfa": mfa.align} if mfa else {}), repeats)
