"""Training a voice from features and full-context labels, on the recognisers' schedule."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.features.acoustic import AcousticConfig
from hsmm_fst.features.extraction import FeatureSet
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import Questions
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.training.checkpoint import CHECKPOINT
from hsmm_fst.training.data import ContextExample
from hsmm_fst.training.schedule import Parts, Schedule
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.trainer import run_schedule
from hsmm_fst.voices.config import DECISIONS, VoiceConfig
from hsmm_fst.voices.contexts import fits, labelled_set
from hsmm_fst.voices.conversion import as_voice
from hsmm_fst.voices.global_variance import VarianceStatistics
from hsmm_fst.voices.labelling import Labelling
from hsmm_fst.voices.prosody import JointTraining
from hsmm_fst.voices.start import TimedExample, segmented_start

_VARIANCE_FRAMES = 200_000
_LITTLE_SPEECH = 300  # seconds

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LabelledSpeech:
    """What a voice learns from."""

    features: FeatureSet
    acoustic: AcousticConfig
    labelling: Labelling


def _given(questions: Questions, *_: object) -> Questions:
    return questions


def _schedule(
    speech: LabelledSpeech, config: VoiceConfig, work: Path, workers: Workers
) -> tuple[Schedule, list[tuple[str, str]]]:
    """The schedule for the usable utterances, and (id, cause) for the others."""
    items, skipped = [], list(speech.features.skipped)
    for item in speech.features.items:
        if fits(item, speech.labelling.labels[item.utterance.id]):
            items.append(item)
        else:
            skipped.append(
                (item.utterance.id, "is too short for its phones; check that they match")
            )
    if not items:
        report_skipped(0, skipped, work / "skipped.txt")
    data, questions = labelled_set(items, speech.labelling.labels, speech.labelling.questions)
    parts = Parts(
        questions=partial(_given, questions),
        shared_trees=True,
        average=config.average,
        tied_in_clustering=config.covariance == "tied",
        tied_covariance=config.covariance == "tied",
    )
    ends, shift = speech.labelling.ends, speech.features.config.frame_shift
    if all(example.id in ends for example in data.examples):
        timed = (
            TimedExample(e.item, e.contexts, np.array(ends[e.id]) / shift)
            for e in data.examples
            if isinstance(e, ContextExample)
        )
        data = replace(data, examples=tuple(timed))
        parts = replace(parts, start=segmented_start, hmm_iterations=0)
    return Schedule(data, config.training, workers, parts), skipped


def train_on_labels(
    speech: LabelledSpeech, config: VoiceConfig, work: Path, workers: Workers
) -> VoiceModel:
    """Train from a flat start, or from the checkpoint that the same run left in `work`."""
    schedule, skipped = _schedule(speech, config, work, workers)
    model, tally = run_schedule(schedule, work / CHECKPOINT), schedule.tally
    done = len(schedule.data.examples) - len(tally.failed)
    report_skipped(done, [*skipped, *tally.failed.items()], work / "skipped.txt")
    if config.covariance == "tied-after":
        schedule.parts, state = replace(schedule.parts, tied_covariance=True), TrainerState(model)
        for _ in range(config.iterations):
            state = schedule.reestimate(schedule.data, "gaussian", 0.0, state)
        model = state.model
    voice = _finished(speech, config, schedule, model)
    if config.prosody == "joint":
        training = JointTraining.of(schedule, model, speech.labelling)
        if config.hidden is not None:
            training = replace(
                training, hidden=tuple(sorted({*map(DECISIONS.index, config.hidden)}))
            )
        voice = training.train(voice)
    return voice


def _finished(
    speech: LabelledSpeech, config: VoiceConfig, schedule: Schedule, model: AcousticModel
) -> VoiceModel:
    """The schedule's latest model, with its global variance, front end and facts."""
    tally = schedule.tally
    facts: dict[str, Any] = {
        "utterances": len(schedule.data.examples) - len(tally.failed),
        "seconds": round(tally.frames * model.features.frame_shift),
        "log_likelihood": round(tally.log_likelihood / tally.frames, 3),
        "covariance": config.covariance,
        "mdl_weight": config.mdl_weight,
        "prosody": config.prosody,
    }
    if not config.average:  # whose speakers each have their own
        facts["f0_range"] = [speech.acoustic.f0_floor, speech.acoustic.f0_ceiling]
    if facts["seconds"] < _LITTLE_SPEECH:
        log.warning(
            "only %d s of speech were usable; a voice needs ten minutes to be understood well",
            facts["seconds"],
        )
    sample = schedule.data.sample(_VARIANCE_FRAMES)
    variances = schedule.collect(TrainerState(model), partial(VarianceStatistics, model), sample)
    voice = variances.given_to(as_voice(model, speech.acoustic, speech.labelling.questions))
    if front_end := speech.labelling.front_end:
        header, arrays = front_end.to_stored()
        voice = replace(voice, front_end=header, front_end_arrays=arrays)
    return replace(voice, facts=facts, postfilter=config.postfilter)
