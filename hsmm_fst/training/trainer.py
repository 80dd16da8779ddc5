"""Training from a corpus to a finished model."""

import logging
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.progress import track
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.features.extraction import FeatureItem, FeatureSet
from hsmm_fst.features.normalisation import decibels
from hsmm_fst.features.smoothing import moving_average
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.phones import BUILT_IN
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.search.forward_backward import WIDEST_BEAM
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.checkpoint import CHECKPOINT, Checkpoint, data_digest
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import TrainingSet, sentences, training_set
from hsmm_fst.training.questions import read_phone_sets, triphone_questions
from hsmm_fst.training.schedule import Parts, Schedule

_SMOOTHING, _LEAST_RANGE = 0.1, 4.0  # seconds and dB

log = logging.getLogger(__name__)


def require_speech(data: TrainingSet) -> None:
    """Refuse recordings whose level never moves, as in digital silence, hiss or hum."""

    def moves(item: FeatureItem) -> bool:
        levels = decibels(item.load(), replace(item.config, mean="speech"))
        levels = moving_average(levels, max(round(_SMOOTHING / item.config.frame_shift), 1))
        return item.config.kind == "external" or np.ptp(levels) > _LEAST_RANGE

    require(
        any(moves(example.item) for example in data.examples),
        "the recordings hold only silence or a steady sound; check the files and --channel",
    )


def train_model(
    features: FeatureSet,
    words: Pronouncer,
    config: TrainConfig,
    work: Path,
    workers: Workers,
    encoding: str | None = None,
    parts: Parts = Parts(),  # noqa: B008
) -> AcousticModel:
    """Train a recogniser from its start, or from the checkpoint that the same run left in `work`.

    `work` also gets the list of skipped utterances. The model has no lexicon yet.
    """
    vocabulary = Vocabulary(words, sentences(features))
    vocabulary.warn_of_unknown()
    data, skipped = training_set(features, vocabulary, config.states)
    if not data.examples:
        report_skipped(0, skipped, work / "skipped.txt")
    require(
        len(data.phones) > len(BUILT_IN),
        "no word of the transcripts is in the lexicon; check that the two belong together",
    )
    require_speech(data)
    if config.questions:
        sets = read_phone_sets(config.questions, data.phones, encoding)
        parts = replace(parts, questions=partial(triphone_questions, sets=sets))
    schedule = Schedule(data, config, workers, parts)
    model, tally = run_schedule(schedule, work / CHECKPOINT), schedule.tally
    skipped += tally.failed.items()
    report_skipped(len(data.examples) - len(tally.failed), skipped, work / "skipped.txt")
    files = {"questions": config.questions, "phone_map": config.phone_map}
    facts = {
        "utterances": len(data.examples) - len(tally.failed),
        "speakers": len({example.item.utterance.speaker for example in data.examples}),
        "frames": tally.frames,
        "log_likelihood": tally.log_likelihood / tally.frames,
        "config": asdict(config) | {key: path and Path(path).name for key, path in files.items()},
    }
    facts |= model.training
    return replace(model, limits=config.durations.limits, training=facts)


def run_schedule(
    schedule: Schedule, path: Path | None = None, quiet: bool = False
) -> AcousticModel:
    """Take every step. With a `path`, keep a checkpoint there, and go on from one of this run."""
    if not quiet and (beam := schedule.config.beam or 0) > WIDEST_BEAM:
        log.warning("training uses its widest beam, %g, in place of %g", WIDEST_BEAM, beam)
    steps, checkpoint = schedule.steps(), None
    stages = [stage for stage, _ in steps]
    if path is not None:
        data = data_digest(schedule.data, schedule.workers)
        checkpoint = Checkpoint(path, digest(data, schedule.config, schedule.parts, stages))
    if saved := checkpoint and checkpoint.load():
        done, state, schedule.tally = saved
        log.info("resuming after step %d of %d", done, len(steps))
    else:
        done, state = 0, schedule.start()
    for number, (stage, step) in enumerate(
        track(steps[done:], "training", len(steps) - done), done + 1
    ):
        state = step(state)
        if checkpoint:
            checkpoint.save(number, state, schedule.tally)
        if not quiet and (number == len(steps) or stages[number] != stage):
            streams = {stream.name: stream.mixtures for stream in state.model.streams}.values()
            log.info(
                "%s: %d distributions, %d Gaussians, log-likelihood %.2f per frame",
                stage,
                sum(map(len, streams)),
                sum(len(mixtures.means) for mixtures in streams),
                schedule.tally.log_likelihood / schedule.tally.frames,
            )
    return state.finished()
