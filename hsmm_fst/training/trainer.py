"""Training from a corpus to a finished model."""

import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.progress import track
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BUILT_IN, usable_part
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.training.checkpoint import CHECKPOINT, Checkpoint, data_digest
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import training_set
from hsmm_fst.training.flat_start import flat_start
from hsmm_fst.training.questions import read_phone_sets
from hsmm_fst.training.schedule import Schedule

_FLAT_START_FRAMES = 100_000

log = logging.getLogger(__name__)


def train_model(
    corpus: Corpus,
    lexicon: Lexicon,
    config: TrainConfig,
    work: Path,
    workers: Workers,
    encoding: str | None = None,
    new_schedule: Callable[..., Schedule] = Schedule,
) -> Model:
    """Train from a flat start, or from the checkpoint that the same run left in `work`.

    `work` also holds the features and the list of skipped utterances.
    """
    features = extract(corpus, config.features, work / "features", workers)
    vocabulary = Vocabulary(lexicon, features.tokens())
    vocabulary.warn_of_unknown()
    data, skipped = training_set(features, vocabulary, config.states)
    if not data.examples:
        report_skipped(0, skipped, work / "skipped.txt")
    require(
        len(data.phones) > len(BUILT_IN),
        "no word of the transcripts is in the lexicon; check that the two belong together",
    )
    phone_sets = (
        read_phone_sets(config.questions, data.phones, encoding) if config.questions else None
    )
    schedule = new_schedule(data, config, workers, phone_sets)
    model = _run(schedule, work / CHECKPOINT)
    tally = schedule.tally
    skipped += [
        (key, "no path through its transcript; check that they match") for key in tally.failed
    ]
    report_skipped(len(data.examples) - len(tally.failed), skipped, work / "skipped.txt")
    facts = {
        "utterances": len(data.examples) - len(tally.failed),
        "speakers": len({example.item.utterance.speaker for example in data.examples}),
        "frames": tally.frames,
        "log_likelihood": tally.log_likelihood / tally.frames,
        "config": asdict(
            replace(config, questions=config.questions and Path(config.questions).name)
        ),
    }
    lexicon = usable_part(lexicon, data.phones)
    facts |= model.training
    return replace(model, lexicon=lexicon, limits=config.durations.limits, training=facts)


def _run(schedule: Schedule, path: Path) -> Model:
    steps, data = schedule.steps(), schedule.data
    settings = {k: v for k, v in vars(schedule).items() if k not in ("data", "workers")}
    stages = [stage for stage, _ in steps]
    checkpoint = Checkpoint(path, digest(data_digest(data, schedule.workers), settings, stages))
    if saved := checkpoint.load():
        done, model, schedule.tally = saved
        log.info("resuming after step %d of %d", done, len(steps))
    else:
        done, model = 0, flat_start(data.sample(_FLAT_START_FRAMES), schedule.config.states)
    for number, (stage, step) in enumerate(
        track(steps[done:], "training", len(steps) - done), done + 1
    ):
        model = step(model)
        checkpoint.save(number, model, schedule.tally)
        if number == len(steps) or stages[number] != stage:
            log.info(
                "%s: %d distributions, %d Gaussians, log-likelihood %.2f per frame",
                stage,
                len(model.mixtures),
                len(model.mixtures.means),
                schedule.tally.log_likelihood / schedule.tally.frames,
            )
    return model
