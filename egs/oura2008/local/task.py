"""A corpus as a task of phone recognition, with one reference for every system."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hsmm_fst.alignment.aligner import align_run
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus, read_corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.extraction import FeatureSet, extract
from hsmm_fst.formats.transcripts import write_transcripts
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BUILT_IN, NOISE, SILENCE, model_phone
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.resuming import Run
from hsmm_fst.text.lexicon import Lexicon, Pronunciation, read_lexicon
from hsmm_fst.training.config import Config

from .store import Models, contents
from .systems import hmm

PARTS = ("train", "dev", "test")
Phones = Mapping[str, tuple[str, ...]]  # by utterance
_UNKNOWN = "has a word without usable phones, or could not be aligned; check the lexicon"


@dataclass(frozen=True)
class Task:
    name: str
    parts: dict[str, FeatureSet]  # their transcripts are phones, without pauses
    aligned: bool  # whether an alignment chose among pronunciations

    def reference(self, part: str) -> Phones:
        return {item.utterance.id: item.utterance.words or () for item in self.parts[part].items}


def phone_lexicon(features: FeatureSet) -> Lexicon:
    """Each token is a word of one phone."""
    return Lexicon({phone: (Pronunciation((phone,)),) for phone in sorted({*features.tokens()})})


def read_task(
    data: Path, reading: ReadOptions, config: Config, work: Path, workers: Workers
) -> Task:
    """`data` holds train, dev and test. Without a lexicon.txt, their transcripts are phones."""
    if missing := [part for part in PARTS if not (data / part).is_dir()]:
        raise InputError(f"has no folder {missing[0]}; a corpus needs train, dev and test", data)
    corpora = {part: read_corpus(data / part, reading).transcribed() for part in PARTS}
    parts, settings = {}, config.features
    for part, corpus in corpora.items():
        parts[part] = extract(corpus, settings, work / "features", workers)
        settings = parts[part].config
    lexicon, aligner = None, None
    if (data / "lexicon.txt").exists():
        lexicon = read_lexicon(data / "lexicon.txt", reading.encoding)
        tokens = {token for features in parts.values() for token in features.tokens()}
        words = (word for token in tokens for word in lexicon.resolve(token) or ())
        if any(len(lexicon.pronunciations[word]) > 1 for word in words):
            models = Models(corpora["train"], contents(parts["train"]), lexicon, work, workers)
            aligner = models[hmm(config.training)]  # if that favours any system, it is the baseline
    for part, features in parts.items():
        phones = _aligned(features, aligner, workers) if aligner else _spelt(features, lexicon)
        parts[part] = features = _with_phones(features, phones)
        report_skipped(len(features.items), features.skipped, work / f"{part}-skipped.txt")
        if not features.tokens():
            raise InputError("has no phones in its transcripts", data / part)
    task = Task(data.resolve().name, parts, aligner is not None)
    for part in PARTS:
        write_transcripts(work / f"{part}.txt", task.reference(part))
    return task


def as_corpus(features: FeatureSet) -> Corpus:
    return Corpus(Path(), tuple(item.utterance for item in features.items))


def _spelt(features: FeatureSet, lexicon: Lexicon | None) -> Phones:
    def phones(token: str) -> tuple[str, ...]:
        if lexicon is None:
            return (token,)
        if (words := lexicon.resolve(token)) is None:
            return (BUILT_IN[NOISE],)
        return tuple(phone for word in words for phone in lexicon.pronunciations[word][0].phones)

    return {
        item.utterance.id: tuple(p for token in item.utterance.words or () for p in phones(token))
        for item in features.items
    }


def _aligned(features: FeatureSet, model: Model, workers: Workers) -> Phones:
    run = Run(model, features, workers, None)
    found = align_run(run, Vocabulary.for_model(model, features.tokens())).alignments
    return {each.utterance.id: tuple(phone.text for phone in each.phones) for each in found}


def _with_phones(features: FeatureSet, phones: Phones) -> FeatureSet:
    items, skipped = [], [*features.skipped]
    for item in features.items:
        said = [model_phone(phone) for phone in phones.get(item.utterance.id, [BUILT_IN[NOISE]])]
        if BUILT_IN[NOISE] in said:
            skipped.append((item.utterance.id, _UNKNOWN))
        else:
            spoken = tuple(phone for phone in said if phone != BUILT_IN[SILENCE])
            items.append(replace(item, utterance=replace(item.utterance, words=spoken)))
    return replace(features, items=tuple(items), skipped=skipped)
