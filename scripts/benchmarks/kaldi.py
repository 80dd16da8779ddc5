"""A real Kaldi, driven through its standard scripts: monophones, triphones and their decoders."""

import logging
import os
import shutil
import sys
from dataclasses import asdict, dataclass
from functools import cached_property, partial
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

from .curves import best_beam
from .kaldi_files import UNKNOWN_WORD, numbered, write_data, write_dictionary
from .processes import Run, in_sequence, measure
from .results import claim, remembered
from .task import LATTICE_BEAM, MAX_ACTIVE, SPLITS, Task, errors, oracle_rate

_RECIPE = "egs/wsj/s5"
_MODEL, _GRAPH, _TUNED_GRAPH = "exp/tri1/final.mdl", "graph/HCLG.fst", "graph/tuned.fst"
_TUNING_BEAM = 13  # that of steps/decode.sh
_WEIGHT_FACTORS = [1.12**step for step in sorted(range(-4, 5), key=abs)]
_PENALTIES = 0.0, -0.5, 0.5, -1.0, 1.0, 2.0, 4.0

log = logging.getLogger(__name__)


def find_kaldi(task: Task) -> "Kaldi | None":
    """The Kaldi that KALDI_ROOT names, if it is set."""
    if not (root := os.environ.get("KALDI_ROOT")):
        log.warning("%s: KALDI_ROOT is not set, so Kaldi is left out", task.title)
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

    def prepare_data(self) -> None:
        task = self.task
        sizes = {key: value for key, value in asdict(task.settings.kaldi).items() if key != "beams"}
        claim(self.folder, [self.root, task.data, task.same, sizes])
        remembered(self.folder / "language.json", self._language)
        remembered(self.folder / "audio.json", self._audio)

    def prepare(self) -> None:
        """All that decoding needs. The model of a timed training serves, if there has been one."""
        self.prepare_data()
        if not self._trained.exists():
            self.train()
        remembered(self.folder / "graph.json", self._graph)
        beams = self.best_beam(False), self.best_beam(True)
        log.info("%s: Kaldi's best beam is %g, and %g for lattices", self.task.title, *beams)

    @property
    def _trained(self) -> Path:
        return self.folder / "trained"

    def best_beam(self, lattices: bool) -> float:
        """Chosen on dev, against the best path at the widest beam."""

        def on_dev(lattices: bool, beam: float) -> Run:
            path = self.folder / f"dev-{'lattices' if lattices else 'beam'}-{beam:g}.json"
            return remembered(path, partial(self._decode, "dev", beam, lattices))

        beams = self.task.settings.kaldi.beams
        return best_beam(partial(on_dev, lattices), beams, on_dev(False, max(beams)))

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

    def _audio(self) -> None:
        lexicon = read_lexicon(self.task.data / "lexicon.txt")
        rate = FeatureConfig().resolved(common_rate(self.task.corpus("train").utterances)).rate
        write_text(self.folder / "mfcc.conf", f"--use-energy=false\n--sample-frequency={rate}\n")
        for split in SPLITS:
            write_data(self.folder, split, self.task.corpus(split), lexicon, rate)

    def _features(self, split: str) -> Run:
        raw, means = (f"ark,scp:{split}/{n}.ark,{split}/{n}.scp" for n in ("feats", "cmvn"))
        stored = f"scp:{split}/feats.scp"
        runs = [
            self.call("compute-mfcc-feats", "--config=mfcc.conf", f"scp:{split}/wav.scp", raw),
            self.call("compute-cmvn-stats", f"--spk2utt=ark:{split}/spk2utt", stored, means),
        ]
        if split != "train":  # the training scripts do this as they go
            speakers = f"--utt2spk=ark:{split}/utt2spk", f"scp:{split}/cmvn.scp"
            runs.append(self.call("apply-cmvn", *speakers, stored, "ark:normalised.ark"))
            runs.append(self.call("add-deltas", "ark:normalised.ark", f"ark:{split}/deltas.ark"))
        return in_sequence(*runs)

    @cached_property
    def _test_features(self) -> Run:
        """They are the same for every beam, so they are timed once and count in each run."""
        return self._features("test")

    def train(self) -> Run:
        """From audio to triphone mixtures. The first model is the one that decodes."""
        out = "timed" if self._trained.exists() else "exp"
        shutil.rmtree(self.folder / out, ignore_errors=True)
        sizes, data = self.task.settings.kaldi, ("train", "lang")
        mono, aligned, triphones = (f"{out}/{name}" for name in ("mono", "mono_ali", "tri1"))
        run = in_sequence(
            self._features("train"),
            self.call("steps/train_mono.sh", "--nj", 1, *data, mono),
            self.call("steps/align_si.sh", "--nj", 1, *data, mono, aligned),
            self.call(
                "steps/train_deltas.sh", sizes.leaves, sizes.gaussians, *data, aligned, triphones
            ),
        )
        self._trained.touch()
        return run

    def _graph(self) -> None:
        self.call("utils/mkgraph.sh", "lang", "exp/tri1", "graph")

    def _search(self, graph: str, split: str, weight: float, beam: float, lattices: bool) -> Run:
        options = f"--acoustic-scale={1 / weight}", f"--beam={beam}", f"--max-active={MAX_ACTIVE}"
        common = *options, "--allow-partial=true", _MODEL, graph, f"ark:{split}/deltas.ark"
        if not lattices:
            return self.call("gmm-decode-faster", *common, "ark,t:heard.int")
        depth = f"--lattice-beam={LATTICE_BEAM}"
        return self.call("gmm-latgen-faster", depth, *common, "ark:lat.ark", "ark,t:heard.int")

    def _errors(self, split: str) -> Run:
        words = read_symbols(self.folder / "graph/words.txt")
        utterances = numbered(self.task.corpus(split))
        found = read_transcripts(self.folder / "heard.int").items()
        heard = {utterances[key].id: [words[int(n)] for n in numbers] for key, numbers in found}
        return errors(self.task.corpus(split), heard, self.task.same)

    def _tune(self) -> dict[str, float]:
        """Rescore the lattices of dev. Of equal settings, the nearest to the start wins."""
        start, rates = self.task.settings.kaldi.lm_weight, {}
        self._features("dev")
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

    def _decode(self, split: str, beam: float, lattices: bool) -> Run:
        weight = remembered(self.folder / "weights.json", self._tune)["lm_weight"]
        run = self._search(_TUNED_GRAPH, split, weight, beam, lattices)
        return run | self._errors(split) | {"beam": beam}

    def decode(self, beam: float | None = None, lattices: bool = False) -> Run:
        """From the audio of test to its words, by default at the best beam."""
        features, best = self._test_features, self.best_beam(lattices)
        run = self._decode("test", beam or best, lattices)
        if lattices:
            files = self.folder / "lat.ark", self.folder / "graph/words.txt"
            run["oracle"] = oracle_rate(numbered(self.task.corpus("test")), *files, self.task.same)
        return run | in_sequence(features, run) | {"best": run["beam"] == best}
