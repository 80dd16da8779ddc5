"""Starting from the shipped English model, where there is too little speech for a flat start.

Each phone borrows the states of its nearest English sounds. They align the recordings, and that
alignment gives the first Gaussians. So the new model may have any features and any states.
"""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsmm_fst.adaptation.speakers import speaker_shards
from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.alignment.records import Alignment
from hsmm_fst.alignment.scores import EDGE_MISFIT
from hsmm_fst.base.errors import require, some
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.shipped import DATA
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.extraction import FeatureSet, extract, in_pieces
from hsmm_fst.model.acoustic import AcousticModel, observations
from hsmm_fst.model.contexts import triphone_attributes
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BUILT_IN
from hsmm_fst.model.streams import OutputStream
from hsmm_fst.model.trees import monophone_trees
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.phone_map import ANYTHING, Sounds, nearest_english, read_phone_map, written
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.cutting import LONG, aligned_pieces, cut_long
from hsmm_fst.training.data import TrainingSet, sentences, training_set
from hsmm_fst.training.flat_start import flat_start
from hsmm_fst.training.questions import read_phone_sets
from hsmm_fst.training.schedule import Parts, Schedule
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.trainer import require_speech
from hsmm_fst.training.tying import DURATION_PRIOR
from hsmm_fst.training.updates import estimate_durations

LITTLE = 4000  # phones in the transcripts; about five minutes of speech
_SCARCE, _RARE = 150, 3  # phones in all, and examples of one phone, below which a warning is given
_MISMATCH = 0.28  # misfit to borrowed states; that of a right transcript is about half of it
_DURATION_COUNT = 10.0  # the weight of the English durations in each borrowed state
_PAUSE_PROBABILITY = 0.05
_PRIOR_FRAMES = 3.0  # of the flat start, in each state
_TRIAL = 7  # iterations after which the two starts are compared

log = logging.getLogger(__name__)


def _pooled(old: Mixtures, sources: Sequence[Sequence[int]]) -> Mixtures:
    """Each new mixture gives an equal weight to the old ones that it is made of."""
    groups = [np.flatnonzero(np.isin(old.owner, own)) for own in sources]
    used, gaussian = np.unique(old.gaussian[np.concatenate(groups)], return_inverse=True)
    weights = np.concatenate([old.weights[group] / old.weights[group].sum() for group in groups])
    offsets = np.cumsum([0, *map(len, groups)])
    return Mixtures(old.means[used], old.variances[used], offsets, gaussian, weights)


def borrowed_monophones(source: AcousticModel, sounds: Mapping[str, Sounds]) -> AcousticModel:
    """A model of the phones that are the keys of `sounds`, which names phones of `source`.

    A sequence of phones shares out the states. Alternatives make a mixture.
    """
    assert source.monophones is not None
    sounds, states = {phone: ((phone,),) for phone in BUILT_IN} | dict(sounds), source.states
    sources = [
        [
            source.phones.index(phones[(2 * i + 1) * len(phones) // (2 * states)]) * states + i
            for phones in alternatives
        ]
        for alternatives in sounds.values()
        for i in range(states)
    ]
    attributes, mixtures = triphone_attributes(tuple(sounds)), _pooled(source.monophones, sources)
    trees = monophone_trees(attributes, states)
    stream = OutputStream(source.streams[0].name, 0, trees, mixtures, canonical=mixtures)
    old, borrowed = source.durations.counts, []
    for own in sources:
        counts = old[source.duration_trees.leaves_of({i // states for i in own})].sum(axis=0)
        borrowed.append(_DURATION_COUNT * counts / max(counts[1:].sum(), 1))
    nonspeech = trees.leaves_of(source.nonspeech)
    durations = estimate_durations("gamma", np.array(borrowed), nonspeech, DURATION_PRIOR)
    return AcousticModel(
        source.features, attributes, (stream,), trees, durations, _PAUSE_PROBABILITY
    )


@dataclass(frozen=True)
class _Start:
    """A first model from the moments (states, ·) that an alignment gave each phone."""

    moments: Mapping[str, np.ndarray]
    phone_map: Mapping[str, str]
    asked: bool  # if not, a flat start that proves better is taken

    def __call__(self, data: TrainingSet, config: TrainConfig) -> AcousticModel:
        flat = flat_start(data, config)
        moments = np.array([self.moments[phone] for phone in data.phones])
        nearest = ((np.arange(flat.states) + 0.5) * moments.shape[1] / flat.states).astype(int)
        prior = flat.mixtures.moments()
        moments = moments[:, nearest].reshape(prior.shape) + _PRIOR_FRAMES * prior
        seeded = flat.with_mixtures([Mixtures.single(*mean_and_variance(moments))])
        if not self.asked and _fit(data, config, flat) > _fit(data, config, seeded):
            log.info("taking a flat start, which fits this speech better than the English one")
            return flat
        return replace(seeded, training={"start": "english", "phone_map": self.phone_map})


def _fit(data: TrainingSet, config: TrainConfig, model: AcousticModel) -> float:
    """The log-likelihood per frame that a few iterations reach."""
    schedule, state = Schedule(data, config, Workers()), TrainerState(model)
    for _ in range(_TRIAL):
        state = schedule.reestimate(data, "geometric", 0.0, state)
    return schedule.tally.log_likelihood / schedule.tally.frames


def _moments(seed: AcousticModel, found: Sequence[Alignment], features: FeatureSet) -> np.ndarray:
    """Those of `features` in each state of `seed`, whose own frames may have another step."""
    moments = np.zeros((seed.distributions, 1 + 2 * features.config.dimension))
    by_id = {each.utterance.id: each for each in found}
    for item in features.items:
        if alignment := by_id.get(item.utterance.id):
            x, frames = observations(item.load(), features.config, None), np.arange(item.frames)
            own = _centre(seed.features, np.arange(len(alignment.pdfs)))
            nearest = np.interp(_centre(features.config, frames), own, np.arange(len(own)))
            pdfs = alignment.pdfs[np.rint(nearest).astype(int)].astype(np.int64)
            add_moments(moments, pdfs, frames, np.ones(len(frames)), x)
    return moments.reshape(len(seed.phones), seed.states, -1)


def _centre(features: FeatureConfig, frames: np.ndarray) -> np.ndarray:
    return features.boundary(0) + (frames + 0.5) * (features.boundary(1) - features.boundary(0))


def _sounds(
    phones: Sequence[str], spelled: bool, config: TrainConfig, encoding: str | None
) -> tuple[str, dict[str, Sounds]]:
    alphabet, sounds = nearest_english(phones, spelled)
    given = read_phone_map(config.phone_map, encoding) if config.phone_map else {}
    if unused := [phone for phone in given if phone not in sounds]:
        log.warning("%s: no transcript has the phones %s", config.phone_map, some(unused, 10))
    return alphabet, {phone: given.get(phone, own) for phone, own in sounds.items()}


def _warn_of_scarcity(found: Sequence[Alignment]) -> None:
    counts = Counter(p.text for each in found for p in each.phones if p.text not in BUILT_IN)
    if counts.total() < _SCARCE:
        log.warning(
            "%d phones are too few to learn from: check every boundary, or add recordings",
            counts.total(),
        )
    elif rare := sorted(phone for phone, count in counts.items() if count < _RARE):
        log.warning("heard under %d times, so check their boundaries: %s", _RARE, some(rare, 20))


def choose_start(
    corpus: Corpus,
    features: FeatureSet,
    words: Pronouncer,
    config: TrainConfig,
    work: Path,
    workers: Workers,
    encoding: str | None = None,
) -> tuple[FeatureSet, Parts]:
    """The features with long recordings cut, and the start of training that suits them."""

    def flat(remedy: str = "") -> tuple[FeatureSet, Parts]:
        if remedy:
            log.warning("a flat start on so little speech often gives wrong boundaries; %s", remedy)
        return cut_long(features, words, config, work, workers), Parts()

    asked = config.start == "english" or bool(config.phone_map)
    if not asked and len(features.tokens()) > LITTLE:
        return flat()
    vocabulary = Vocabulary(words, sentences(features))
    data = training_set(features, vocabulary, config.states)[0]
    phones, size = data.phones[len(BUILT_IN) :], data.fewest_phones().sum()
    if not (size and phones) or (size > LITTLE and not asked):
        return flat()
    require_speech(data)
    if config.questions:  # a mistake in it is told before any work
        read_phone_sets(config.questions, data.phones, encoding)
    alphabet, sounds = _sounds(phones, words.lexicon.spelled, config, encoding)
    if not asked and config.start == "flat":
        return flat('leave out start = "flat"')
    if not asked and 2 * list(sounds.values()).count(ANYTHING) > len(sounds):
        return flat("name the nearest English phones with --phone-map")
    seed, heard = borrowed_monophones(Model.load(DATA / "english.mdl"), sounds), features
    if features.config != seed.features:
        # A command may not give its audio twice, unless the user says so.
        audible = all(u.audio and (asked or not u.audio.is_command) for u in corpus.utterances)
        require(audible or not asked, "the English start needs recordings, not stored features")
        if not audible:
            return flat("give it audio files, so that it can start from the English model")
        heard = extract(corpus, seed.features, work / "features" / "english", workers, quiet=True)

    # Borrowed states fit so loosely that the usual limit would make pauses of speech.
    align = Aligner(seed, vocabulary, EDGE_MISFIT).align_shard
    results = (each for shard in workers.map(align, speaker_shards(heard.items)) for each in shard)
    found = [each for each in results if isinstance(each, Alignment)]
    phone_map = {phone: written(own) for phone, own in sounds.items()}
    listed = ", ".join(f"{phone} = {own}" for phone, own in phone_map.items())
    log.info("the nearest English sounds (of %s; --phone-map changes them): %s", alphabet, listed)
    odd = [each.utterance.id for each in found if each.quality.misfit > _MISMATCH]
    if not asked and 2 * len(odd) >= len(found):
        return flat('English sounds fit badly, so check the transcripts, or set start = "english"')
    if odd:  # the trained model will fit its own few recordings, right or wrong
        log.warning("these sound unlike their transcripts, so check them: %s", some(odd, 10))
    _warn_of_scarcity(found)
    moments = dict(zip(seed.phones, _moments(seed, found, features), strict=True))
    cuts = {each.utterance.id: [*aligned_pieces(each)] for each in found if each.seconds > LONG}
    if cuts:
        features = in_pieces(features, cuts, work / "features" / "pieces.ark")
    return features, Parts(start=_Start(moments, phone_map, asked))
