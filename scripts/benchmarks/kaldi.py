"""A real Kaldi, driven through its standard scripts: monophones, triphones and their decoders."""

import logging
import os
import shutil
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

from hsmm_fst import InputError
from hsmm_fst.base.output import write_text
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.raw import common_rate
from hsmm_fst.formats.arpa import read_arpa, write_arpa
from hsmm_fst.formats.symbols import read_symbols
from hsmm_fst.formats.transcripts import read_transcripts
from hsmm_fst.graph.arrays import read_fst, write_fst
from hsmm_fst.text.lexicon import read_lexicon

from .beams import Contender
from .kaldi_files import UNKNOWN_WORD, numbered, write_data, write_dictionary
from .processes import Run, measure
from .task import SPLITS, Task, claim, remembered, write_json

_RECIPE = "egs/wsj/s5"
_MODEL, _GRAPH, _TUNED_GRAPH = "exp/tri1/final.mdl", "graph/HCLG.fst", "graph/tuned.fst"
_MAX_ACTIVE, _TUNING_BEAM = 7000, 13  # those of steps/decode.sh
_WEIGHT_FACTORS = [1.12**step for step in sorted(range(-4, 5), key=abs)]
_PENALTIES = 0.0, -0.5, 0.5, -1.0, 1.0, 2.0, 4.0

log = logging.getLogger(__name__)


def find_kaldi(task: Task) -> "Kaldi | None":
    """The Kaldi that KALDI_ROOT names, if it is set."""
    if not (root := os.environ.get("KALDI_ROOT")):
        log.warning("%s: KALDI_ROOT is not set, so Kaldi is left out", task.work.name)
        return None
    for needed in f"{_RECIPE}/steps", "src/gmmbin/gmm-latgen-faster":
        if not Path(root, needed).exists():
            raise InputError(f"has no {needed}; KALDI_ROOT must name a compiled Kaldi", root)
    return Kaldi(Path(root).resolve(), task)


@dataclass(frozen=True)
class Kaldi:
    root: Path
    task: Task

    @property
    def folder(self) -> Path:
        return self.task.work / "kaldi"

    def call(self, program: str, *arguments: object) -> Run:
        programs = [*sorted(self.root.glob("src/*bin")), self.root / "tools/openfst/bin"]
        path = [self.folder / "utils", *programs, Path(sys.executable).parent, os.environ["PATH"]]
        environment = {"PATH": os.pathsep.join(map(str, path)), "LC_ALL": "C"}
        output = self.folder / "log" / f"{Path(program).stem}.log"
        return measure([program, *arguments], output, self.folder, environment)

    def prepare(self) -> None:
        task = self.task
        claim(self.folder, [self.root, task.data, task.same, asdict(task.settings.kaldi)])
        for name, step in (
            ("language", self._language),
            ("features", self._features),
            ("model", lambda: self.train("exp")["megabytes"]),
            ("graph", self._graph),
            ("weights", self._tune),
        ):
            log.info("%s: Kaldi's %s", task.work.name, name)
            remembered(self.folder / f"{name}.json", step)
        beams = [self.contender.narrowest(lattices) for lattices in (False, True)]
        log.info("%s: Kaldi takes beam %g, and %g for lattices", task.work.name, *beams)
        write_json(self.folder / "beams.json", beams)

    @property
    def ready(self) -> bool:
        return (self.folder / "beams.json").exists()

    @property
    def contender(self) -> Contender:
        return Contender(self.decode, self.folder, self.task.settings)

    def _language(self) -> None:
        recipe, steps = self.root / _RECIPE, self.folder / "steps"
        for old in steps, self.folder / "dict":
            shutil.rmtree(old, ignore_errors=True)
        (self.folder / "utils").unlink(missing_ok=True)
        (self.folder / "utils").symlink_to(recipe / "utils")
        (steps / "diagnostic").mkdir(parents=True)
        for entry in (recipe / "steps").iterdir():
            if entry.name != "diagnostic":
                (steps / entry.name).symlink_to(entry)
        # Each training script ends with a report on its alignments, which is not training.
        (steps / "diagnostic/analyze_alignments.sh").symlink_to(shutil.which("true") or "/bin/true")
        write_text(self.folder / "path.sh", "export LC_ALL=C\n")
        write_dictionary(self.folder / "dict", read_lexicon(self.task.data / "lexicon.txt"))
        write_arpa(self.folder / "lm.arpa", read_arpa(self.task.data / "lm.arpa"))
        positions = "--position-dependent-phones", str(self.task.settings.kaldi.word_positions)
        folders = "dict", UNKNOWN_WORD, "lang_tmp", "lang"
        self.call("utils/prepare_lang.sh", *map(str.lower, positions), *folders)
        symbols = "--disambig-symbol=#0", "--read-symbol-table=lang/words.txt"
        self.call("arpa2fst", *symbols, "lm.arpa", "lang/G.fst")

    def _features(self) -> None:
        lexicon = read_lexicon(self.task.data / "lexicon.txt")
        rate = FeatureConfig().resolved(common_rate(self.task.corpus("train").utterances)).rate
        for split in SPLITS:
            write_data(self.folder, split, self.task.corpus(split), lexicon, rate)
            raw, means = (f"ark,scp:{split}/{n}.ark,{split}/{n}.scp" for n in ("feats", "cmvn"))
            options = "--use-energy=false", f"--sample-frequency={rate}"
            self.call("compute-mfcc-feats", *options, f"scp:{split}/wav.scp", raw)
            shutil.rmtree(self.folder / split / "wav")
            stored = f"scp:{split}/feats.scp"
            self.call("compute-cmvn-stats", f"--spk2utt=ark:{split}/spk2utt", stored, means)
            if split != "train":
                speakers = f"--utt2spk=ark:{split}/utt2spk", f"scp:{split}/cmvn.scp"
                self.call("apply-cmvn", *speakers, stored, "ark:normalised.ark")
                self.call("add-deltas", "ark:normalised.ark", f"ark:{split}/deltas.ark")

    def train(self, out: str = "timed") -> Run:
        """From a flat start to triphone mixtures."""
        shutil.rmtree(self.folder / out, ignore_errors=True)
        sizes, data = self.task.settings.kaldi, ("train", "lang")
        mono, aligned, triphones = (f"{out}/{name}" for name in ("mono", "mono_ali", "tri1"))
        runs = [
            self.call("steps/train_mono.sh", "--nj", 1, *data, mono),
            self.call("steps/align_si.sh", "--nj", 1, *data, mono, aligned),
            self.call(
                "steps/train_deltas.sh", sizes.leaves, sizes.gaussians, *data, aligned, triphones
            ),
        ]
        totals = {key: sum(run[key] for run in runs) for key in ("cpu", "wall")}
        return totals | {"megabytes": max(run["megabytes"] for run in runs)}

    def _graph(self) -> None:
        self.call("utils/mkgraph.sh", "lang", "exp/tri1", "graph")

    def _search(self, graph: str, split: str, weight: float, beam: float, lattices: bool) -> Run:
        options = f"--acoustic-scale={1 / weight}", f"--beam={beam}", f"--max-active={_MAX_ACTIVE}"
        common = *options, "--allow-partial=true", _MODEL, graph, f"ark:{split}/deltas.ark"
        if not lattices:
            return self.call("gmm-decode-faster", *common, "ark,t:heard.int")
        depth = f"--lattice-beam={self.task.settings.lattice_beam}"
        return self.call("gmm-latgen-faster", depth, *common, "ark:lat.ark", "ark,t:heard.int")

    def _errors(self, split: str) -> Run:
        words = read_symbols(self.folder / "graph/words.txt")
        utterances = numbered(self.task.corpus(split))
        found = read_transcripts(self.folder / "heard.int").items()
        heard = {utterances[key].id: [words[int(n)] for n in numbers] for key, numbers in found}
        return self.task.errors(split, heard)

    def _tune(self) -> dict[str, float]:
        """Rescore the lattices of dev. Of equal settings, the nearest to the start wins."""
        start, rates = self.task.settings.kaldi.lm_weight, {}
        self._search(_GRAPH, "dev", start, _TUNING_BEAM, True)
        for penalty in _PENALTIES:
            option, penalised = f"--word-ins-penalty={penalty}", "ark:penalised.ark"
            self.call("lattice-add-penalty", option, "ark:lat.ark", penalised)
            for weight in (round(start * factor, 2) for factor in _WEIGHT_FACTORS):
                scale = f"--acoustic-scale={1 / weight}"
                self.call("lattice-best-path", scale, penalised, "ark,t:heard.int")
                rates[weight, penalty] = self._errors("dev")["error_rate"]
        weight, penalty = best = min(rates, key=rates.__getitem__)
        # Kaldi's decoders take no insertion penalty, so it goes on the arcs.
        fst = read_fst(self.folder / _GRAPH)
        costs = (fst.weight + penalty * (fst.olabel > 0)).astype(fst.weight.dtype)
        write_fst(self.folder / _TUNED_GRAPH, fst._replace(weight=costs))
        return {"lm_weight": weight, "insertion_penalty": penalty, "dev_error_rate": rates[best]}

    def decode(self, split: str, beam: float, lattices: bool = False) -> Run:
        weight = remembered(self.folder / "weights.json", self._tune)["lm_weight"]
        return self._search(_TUNED_GRAPH, split, weight, beam, lattices) | self._errors(split)
