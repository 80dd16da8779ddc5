"""Every problem of a corpus and its lexicon, found in one pass."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import batches, read_corpus
from hsmm_fst.corpus.utterance import ReadOptions, Utterance
from hsmm_fst.formats.archives import read_matrix
from hsmm_fst.formats.audio import FULL_SCALE, Recording, open_audio
from hsmm_fst.text.lexicon import Lexicon, read_lexicon
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.text.readings import best_words
from hsmm_fst.text.tokens import UNSPACED, tokenised

STOPS, SKIPS, NOTE = "stops training", "skipped", "note"
_FRAME = 0.01  # seconds, the default shift
_SHORTEST_PHONE = 3 * _FRAME  # one frame in each of three states
_CLIPPED_SHARE = 0.005


@dataclass
class Report:
    """`groups` maps (effect, kind of problem) to (subject, cause and remedy) pairs."""

    utterances: int = 0  # those that training could use
    speakers: int = 0
    seconds: float = 0.0
    words: int = 0
    groups: dict[tuple[str, str], list[tuple[str, str]]] = field(default_factory=dict)

    def add(self, effect: str, kind: str, subject: str, cause: str) -> None:
        self.groups.setdefault((effect, kind), []).append((subject, cause))

    @property
    def stop(self) -> str | None:
        """The first cause for which training would stop."""
        stops = (rows[0][1] for (effect, _), rows in self.groups.items() if effect == STOPS)
        return next(stops, None)


class _Measures(NamedTuple):
    seconds: float
    rate: int = 0  # of audio
    columns: int = 0  # of stored features
    silent: bool = False
    clipped: float = 0.0  # the share of samples at full scale


def validate(
    data: StrPath,
    lexicon_path: StrPath | None,
    options: ReadOptions,
    workers: Workers,
    graphemes: bool = False,
    language: str | None = None,
) -> Report:
    """Read the lexicon, the transcripts and all the audio as training would."""
    report = Report()
    lexicon = _lexicon(report, lexicon_path, options) if lexicon_path else None
    try:
        corpus = read_corpus(data, options)
    except InputError as error:
        report.add(STOPS, "unreadable corpus", "", str(error))
        return report
    said = {utterance.id: utterance.words or () for utterance in corpus.utterances}
    if language:
        said = _as_read_aloud(said, lexicon, language)
    tokens = [token for words in said.values() for token in words]
    lexicon = Lexicon.graphemes(tokens) if graphemes else lexicon
    for problem in corpus.transcribed().findings:
        report.add(SKIPS, *problem)
    measured = _measure(report, corpus.utterances, workers)
    usable = []
    for utterance, measures in measured.items():
        key = utterance.id
        if utterance.words is not None and _fits(report, key, said[key], measures, lexicon):
            usable.append(utterance)
    _note_audio(report, measured)
    if lexicon:
        _note_words(report, lexicon, tokens)
    report.utterances, report.speakers = len(usable), len({u.speaker for u in usable})
    report.seconds = sum(measured[u].seconds for u in usable)
    report.words = sum(len(u.words or ()) for u in usable)
    if not report.words:
        cause = "no utterance has both usable audio and words; put the other problems right"
        report.add(STOPS, "nothing to train on", "", cause)
    order = (STOPS, SKIPS, NOTE)
    report.groups = dict(sorted(report.groups.items(), key=lambda row: order.index(row[0][0])))
    return report


def _as_read_aloud(
    said: dict[str, tuple[str, ...]], lexicon: Lexicon | None, language: str
) -> dict[str, tuple[str, ...]]:
    """Each transcript with its numerals and abbreviations as the words of their best reading."""
    reader = Pronouncer.for_training(said.values(), None, language=language)
    tokens = {key: tokenised(words, reader.language) for key, words in said.items()}
    distinct = list({token for own in tokens.values() for token in own})
    words = {
        token: [word.text for word in best_words(parts)]
        for token, parts in zip(distinct, reader.readings(distinct), strict=True)
        if not (lexicon and lexicon.resolve(token.text)) and not UNSPACED.search(token.text)
    }
    return {
        key: tuple(word for token in own for word in words.get(token, [token.text]))
        for key, own in tokens.items()
    }


def _lexicon(report: Report, path: StrPath, options: ReadOptions) -> Lexicon | None:
    errors: list[InputError] = []
    lexicon = None
    try:
        lexicon = read_lexicon(path, options.encoding, errors)
    except InputError as error:
        errors.append(error)
    for each in errors:
        report.add(STOPS, "lexicon errors", "", str(each))
    return lexicon


def _measure(
    report: Report, utterances: tuple[Utterance, ...], workers: Workers
) -> dict[Utterance, _Measures]:
    has_audio = any(u.audio for u in utterances)
    groups = batches(utterances)
    results = workers.map(_measure_audio if has_audio else _measure_stored, groups, "reading")
    outcomes = {
        utterance: outcome
        for result, group in zip(results, groups, strict=True)
        for utterance, outcome in zip(group, result, strict=True)
    }
    widths = Counter(each.columns for each in outcomes.values() if not isinstance(each, str))
    usual = max(widths, key=widths.__getitem__, default=0)
    measured = {}
    for utterance, outcome in outcomes.items():
        if not isinstance(outcome, str) and outcome.columns != usual:
            outcome = f"has {outcome.columns} columns where most have {usual}; compute it again"
        if isinstance(outcome, str):
            kind = "unreadable audio" if has_audio else "unreadable features"
            report.add(SKIPS, kind, utterance.id, outcome)
        else:
            measured[utterance] = outcome
    return measured


def _measure_audio(batch: list[Utterance]) -> list[_Measures | str]:
    if batch[0].audio is None:
        return ["has no audio; add it to wav.scp"] * len(batch)
    try:
        with open_audio(batch[0].audio) as recording:
            return [_measure_segment(recording, utterance) for utterance in batch]
    except InputError as error:
        return [str(error)] * len(batch)


def _measure_segment(recording: Recording, utterance: Utterance) -> _Measures | str:
    samples, clipped, silent = 0, 0, True
    try:
        for block in recording.blocks(None, utterance.start, utterance.end):
            samples += len(block)
            clipped += int(np.count_nonzero(np.abs(block) >= 0.99 * FULL_SCALE))
            silent = silent and bool(np.ptp(block) < 1)
    except InputError as error:
        return str(error)
    return _Measures(samples / recording.rate, recording.rate, 0, silent, clipped / max(samples, 1))


def _measure_stored(batch: list[Utterance]) -> list[_Measures | str]:
    outcomes: list[_Measures | str] = []
    for ref in filter(None, (utterance.matrix for utterance in batch)):
        try:
            frames, columns = read_matrix(ref).shape
            outcomes.append(_Measures(frames * _FRAME, columns=columns))
        except InputError as error:
            outcomes.append(str(error))
    return outcomes


def _fits(
    report: Report, key: str, words: tuple[str, ...], measures: _Measures, lexicon: Lexicon | None
) -> bool:
    phones = sum(_fewest_phones(token, lexicon) for token in words)
    needed = max(phones, 1) * _SHORTEST_PHONE
    if measures.seconds < needed:
        cause = (
            f"lasts {measures.seconds:.2f} s, but its words need {needed:.2f} s; "
            "check that the transcript belongs to it"
        )
        report.add(SKIPS, "too short for the transcript", key, cause)
        return False
    if not phones:
        cause = "has no words, so it counts as silence; write what was said, if anything"
        report.add(NOTE, "empty transcripts", key, cause)
    return True


def _fewest_phones(token: str, lexicon: Lexicon | None) -> int:
    if lexicon is None or (words := lexicon.resolve(token)) is None:
        return 1
    return sum(min(len(each.phones) for each in lexicon.pronunciations[word]) for word in words)


def _note_audio(report: Report, measured: dict[Utterance, _Measures]) -> None:
    by_rate = defaultdict(list)
    for utterance, measures in measured.items():
        by_rate[measures.rate].append(utterance.id)
        if measures.silent:
            cause = "is digital silence throughout; check the recording and --channel"
            report.add(NOTE, "silent audio", utterance.id, cause)
        elif measures.clipped > _CLIPPED_SHARE:
            cause = f"{measures.clipped:.1%} of its samples are clipped; record at a lower level"
            report.add(NOTE, "clipped audio", utterance.id, cause)
    for rate, keys in sorted(by_rate.items()) if len(by_rate) > 1 else ():
        cause = f"{len(keys)}, such as {keys[0]}; all are resampled to the model's rate"
        report.add(NOTE, "several sample rates", f"{rate} Hz", cause)


def _note_words(report: Report, lexicon: Lexicon, tokens: list[str]) -> None:
    unknown = lexicon.unknown(tokens)
    for word, count in unknown.most_common():
        cause = f"{count} ×; add it to the lexicon, or its pronunciation is guessed"
        report.add(NOTE, "words missing from the lexicon", word, cause)
    if unknown and not any(map(lexicon.resolve, set(tokens))):
        cause = "it has none of the transcripts' words; check the lexicon and --encoding"
        report.add(STOPS, "lexicon errors", "", cause)
