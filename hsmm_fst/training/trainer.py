"""Training from a corpus to a finished model."""

import logging
from dataclasses import asdict, replace
from pathlib import Path

from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.progress import track
from hsmm_fst.features.extraction import extract
from hsmm_fst.formats.corpus import Corpus
from hsmm_fst.formats.lexicon import Lexicon
from hsmm_fst.formats.skipped import report_skipped
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BUILT_IN, usable_part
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
) -> Model:
    """Train from a flat start. `work` holds the features and the list of skipped utterances."""
    features = extract(corpus, config.features, work / "features", workers)
    data, skipped = training_set(features, lexicon, config.states)
    if not data.examples:
        report_skipped(0, skipped, work / "skipped.txt")
    require(
        len(data.phones) > len(BUILT_IN),
        "no word of the transcripts is in the lexicon; check that the two belong together",
    )
    phone_sets = (
        read_phone_sets(config.questions, data.phones, encoding) if config.questions else None
    )
    schedule = Schedule(data, config, workers, phone_sets)
    model = flat_start(data.sample(_FLAT_START_FRAMES), config.states)
    steps = schedule.steps()
    for number, (stage, step) in enumerate(track(steps, "training", len(steps)), 1):
        model = step(model)
        if number == len(steps) or steps[number][0] != stage:
            log.info(
                "%s: %d distributions, %d Gaussians, log-likelihood %.2f per frame",
                stage,
                len(model.mixtures),
                len(model.mixtures.means),
                schedule.tally.log_likelihood / schedule.tally.frames,
            )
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
    return replace(model, lexicon=lexicon, limits=config.durations.limits, training=facts)
