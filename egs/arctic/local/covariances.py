"""Chapter 6's experiment: python -m egs.arctic.local.covariances TRAIN TEST WORK

Its systems share trees and statistics, which no public function offers, so this script works with
the trainer itself. A row that is in WORK/covariances.json is not made again.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hsmm_fst import Voice
from hsmm_fst.api.voices import TextSource, VoiceJob, labelled_speech
from hsmm_fst.base.parallel import Workers, local_workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.trainer import run_schedule
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.training import LabelledSpeech, finished_voice, voice_schedule

from . import full_covariance as full
from .scoring import Reference

WEIGHTS = 1.0, 2.0, 4.0, 8.0, 0.5, 0.25
UNTIED, AFTER, TIED = "Baseline", "Tied after clustering", "Clustered under the tie"
Row = dict[str, Any]


class Experiment:
    def __init__(self, speech: LabelledSpeech, test: Path, work: Path, workers: Workers) -> None:
        self._speech, self._test, self._work, self._workers = speech, Reference(test), work, workers

    def rows(self, weight: float, tied: bool) -> Iterator[Row]:
        """Those of the tied system, or else of the baseline and what is made from its trees."""
        config = VoiceConfig(covariance="tied" if tied else "untied", mdl_weight=weight)
        schedule = voice_schedule(self._speech, config, self._work, self._workers)[0]
        model = run_schedule(schedule, quiet=True)
        voice = finished_voice(self._speech, config, schedule, model)
        yield (baseline := self._row(TIED if tied else UNTIED, voice))
        if tied:
            return
        state = TrainerState(model)
        if weight == 1:
            scatter = schedule.collect(state, partial(full.Scatter, model), schedule.data)
            yield from self._full(voice, baseline, scatter)
        schedule.parts = replace(schedule.parts, tied_covariance=True)
        for _ in range(config.iterations):
            state = schedule.reestimate(schedule.data, "gaussian", 0.0, state)
        yield self._row(AFTER, finished_voice(self._speech, config, schedule, state.model))

    def _row(self, system: str, voice: VoiceModel) -> Row:
        path = (
            self._work / f"{system.lower().replace(' ', '-')}-{voice.facts['mdl_weight']:g}.voice"
        )
        Voice(voice).save(path)
        return {
            "system": system,
            "weight": voice.facts["mdl_weight"],
            "leaves": [len(stream.means) for stream in (voice.spectrum, voice.log_f0)],
            "bytes": path.stat().st_size,
            "log_likelihood": voice.facts["log_likelihood"],
            **self._test.score(self._test.spoken_by(Voice.load(path))),
        }

    def _full(self, voice: VoiceModel, baseline: Row, scatter: full.Scatter) -> Iterator[Row]:
        """A size is that of the nearest diagonal voice, plus the matrix in float32."""
        size, variances = scatter.sums.shape[1], voice.spectrum.variances
        diagonal = full.Precisions(np.eye(size), variances).log_likelihood(scatter)
        for system, precisions, rows, numbers in (
            ("Semi-tied", full.semi_tied(scatter), variances, size**2),
            ("Tied full", full.tied_full(scatter), variances[:1], size * (size + 1) // 2),
        ):
            path = self._work / "diagonal.voice"
            Voice(replace(voice, spectrum=replace(voice.spectrum, variances=rows))).save(path)
            with full.generating_with(voice.spectrum, precisions):
                figures = self._test.score(self._test.spoken_by(Voice(voice)))
            gain = precisions.log_likelihood(scatter) - diagonal
            figures["log_likelihood"] = baseline["log_likelihood"] + gain
            yield (
                baseline | figures | {"system": system, "bytes": path.stat().st_size + 4 * numbers}
            )


def markdown(rows: list[Row]) -> str:
    lines = [
        "| System | α | Spectrum leaves | F0 leaves | KB | Log-likelihood | Distortion, dB "
        "| Variance ratio | F0 error, cents | F0 correlation |",
        "| --- " * 10 + "|",
    ]
    form = (
        "| {system} | {weight:g} | {leaves[0]:,} | {leaves[1]:,} | {size:.0f} "
        "| {log_likelihood:.1f} | {distortion:.2f} | {variance_ratio:.2f} "
        "| {f0_error:.0f} | {f0_correlation:.2f} |"
    )
    return "\n".join(lines + [form.format(size=row["bytes"] / 1000, **row) for row in rows])


def plot(rows: list[Row]) -> Figure:
    figure = Figure((12, 3.4), layout="constrained")
    titles = {
        "leaves": "Spectrum leaves",
        "log_likelihood": "Log-likelihood per frame",
        "distortion": "Distortion, dB",
        "f0_error": "F0 error, cents",
    }
    for axes, (name, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
        for system in dict.fromkeys(row["system"] for row in rows):
            own = [row for row in rows if row["system"] == system]
            values = [np.ravel(row[name])[0] for row in own]
            axes.plot([row["bytes"] / 1000 for row in own], values, "o-", ms=4, label=system)
        axes.set(xscale="log", yscale="log" if name == "leaves" else "linear")
        axes.set(xlabel="Voice file, KB", title=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("train", "test", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--weights", type=float, nargs="+", default=WEIGHTS)
    parser.add_argument("--jobs", type=int)
    flags = parser.parse_args()
    stored = flags.work / "covariances.json"
    rows: list[Row] = json.loads(stored.read_text()) if stored.exists() else []
    with local_workers(flags.jobs) as workers:
        job = VoiceJob(flags.train, TextSource("en"), VoiceConfig(), ReadOptions())
        speech = labelled_speech(job, read_corpus(flags.train), flags.work, workers)
        experiment = Experiment(speech, flags.test, flags.work, workers)
        for weight in flags.weights:
            for system in (TIED, UNTIED):
                if not any((row["system"], row["weight"]) == (system, weight) for row in rows):
                    rows += experiment.rows(weight, system == TIED)
                    stored.write_text(json.dumps(rows, indent=1))
    order = [UNTIED, AFTER, TIED, "Semi-tied", "Tied full"]
    rows.sort(key=lambda row: (order.index(row["system"]), row["weight"]))
    plot(rows).savefig(flags.work / "covariances.png", dpi=90)
    print(markdown(rows))


if __name__ == "__main__":
    main()
