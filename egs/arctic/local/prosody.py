"""Chapter 7's experiment: python -m egs.arctic.local.prosody TRAIN TEST WORK [--russian]

Its systems start from one trained model, which no public function offers, so this script works with
the trainer itself. Labels always come from the text alone. For natural durations, the fixed voice
aligns those labels with the recording, and each system is given the phones' times.
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hsmm_fst import Voice
from hsmm_fst.api.voices import TextSource, VoiceJob, labelled_speech
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.hts_labels import Label
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import ANY_DURATION
from hsmm_fst.model.trees import Forest
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.synthesis.vocoder import vocode
from hsmm_fst.text.front_end import FrontEnd, Sentence
from hsmm_fst.text.prosody import ACCENT, BREAK, TONE
from hsmm_fst.training.data import ContextExample
from hsmm_fst.training.expectation import Expectation, Tally
from hsmm_fst.training.trainer import run_schedule
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.features import voice_features
from hsmm_fst.voices.prosody import JointConfig, JointTraining
from hsmm_fst.voices.training import finished_voice, voice_schedule

from .scoring import Paired, Reference, Signal, analyse

FIXED, BASELINE, JOINT = "fixed", "Baseline", "Prosodic + phrasing"
SYSTEMS = {
    BASELINE: JointConfig(()),
    "Prosodic": JointConfig((ACCENT, TONE)),
    "Phrasing": JointConfig((BREAK,)),
    JOINT: JointConfig(),
}
_RESAMPLES = 2000


def _sentences(voice: VoiceModel, texts: Mapping[str, str]) -> dict[str, list[Sentence]]:
    front_end = FrontEnd.from_stored(voice.front_end, voice.front_end_arrays)
    return {key: list(front_end.sentences(text)) for key, text in texts.items()}


def natural_ends(
    model: AcousticModel,
    voice: VoiceModel,
    items: Mapping[str, FeatureItem],
    texts: Mapping[str, str],
) -> dict[str, np.ndarray]:
    """When each label of each text ends, in seconds. Each answer is an attribute of its own."""

    def direct(trees: Forest) -> Forest:
        columns = np.arange(len(trees.attribute), dtype=np.int32)
        return trees._replace(attribute=columns, answers=np.tile([False, True], (len(columns), 1)))

    streams = tuple(replace(stream, trees=direct(stream.trees)) for stream in model.streams)
    model = replace(model, streams=streams, duration_trees=direct(model.duration_trees))
    questions, examples = QuestionSet(voice.questions), []
    for key, sentences in _sentences(voice, texts).items():
        answers = questions.answers([label for each in sentences for label in each.labels])
        examples.append(ContextExample(items[key], answers.astype(np.int32)))
    search, ends = Expectation(model, None, 1000.0, model.durations.tables(ANY_DURATION)), {}
    for found in search.posteriors(examples, Tally()):
        frames = np.bincount(found.states.origin[found.arcs] // model.states, found.weights)
        ends[found.example.id] = np.cumsum(frames) * model.features.frame_shift
    return ends


def spoken_in_time(
    voice: VoiceModel, texts: Mapping[str, str], ends: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, Signal]]:
    generator = Generator(voice)
    for key, sentences in _sentences(voice, {key: texts[key] for key in ends}).items():
        contexts = [label for sentence in sentences for label in sentence.labels]
        own = [sentence.hypotheses for sentence in sentences if sentence.hypotheses is not None]
        labels = [*map(Label, contexts, [0.0, *ends[key]], ends[key])]
        tracks = generator.tracks(labels, Delivery(timed=True), 0, np.vstack(own) if own else None)
        samples = np.concatenate([*vocode(voice, tracks, np.random.default_rng(0))])
        yield key, (samples / 32768, voice.rate)


@dataclass(frozen=True)
class Moments:
    """Each sentence's Σ zzᵀ over frames voiced on both sides; z = (1, natural, spoken cents)."""

    sums: np.ndarray

    @classmethod
    def of(cls, paired: Mapping[str, Paired]) -> "Moments":
        sums = []
        for key in sorted(paired):
            f0 = np.array([paired[key].natural_f0, paired[key].spoken_f0])
            cents = 1200 * np.log2(f0[:, (f0 > 0).all(axis=0)] / 100)
            z = np.vstack([np.ones(cents.shape[1]), cents])
            sums.append(z @ z.T)
        return cls(np.array(sums))

    def resampled(self) -> np.ndarray:
        """Error and correlation of the whole set, then of bootstrap samples that systems share."""
        size = len(self.sums)
        counts = np.random.default_rng(0).multinomial(size, np.ones(size) / size, _RESAMPLES)
        sums = np.tensordot(np.vstack([np.ones(size), counts]), self.sums, 1)
        (_, x, y), (_, xx, xy), (_, _, yy) = (sums / sums[:, :1, :1]).transpose(1, 2, 0)
        return np.array(
            [(xx - 2 * xy + yy) ** 0.5, (xy - x * y) / ((xx - x**2) * (yy - y**2)) ** 0.5]
        )


def spread(own: Moments) -> float:
    """The standard deviation of the spoken F0 over that of the natural."""
    sums = own.sums.sum(axis=0)
    _, natural, spoken = np.diag(sums) - sums[0] ** 2 / sums[0, 0]
    return float(np.sqrt(spoken / natural))


def row(name: str, durations: str, own: Moments, fixed: Moments) -> str:
    (error, correlation), others = own.resampled(), fixed.resampled()
    cells = [name, durations]
    for value, form, change, digits in (
        (error[0], ".1f", 100 * (error / others[0] - 1), 1),
        (correlation[0], ".3f", correlation - others[1], 3),
    ):
        figures = (f"{x:+.{digits}f}" for x in (change[0], *np.percentile(change[1:], [2.5, 97.5])))
        cells += format(value, form), "" if own is fixed else "{} ({} to {})".format(*figures)
    return f"| {' | '.join(cells)} | {spread(own):.2f} |"


def contours(tracks: Mapping[str, np.ndarray], title: str) -> Figure:
    figure = Figure((9, 3), layout="constrained")
    axes = figure.subplots()
    for (name, f0), colour in zip(tracks.items(), ("0.65", "C0", "C3"), strict=True):
        axes.plot(np.arange(len(f0)) * 0.005, np.where(f0 > 0, f0, np.nan), colour, label=name)
    axes.set(xlabel="Seconds", ylabel="F0, Hz")
    axes.set_title(title, parse_math=False)
    axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("train", "test", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--russian", action="store_true", help="letters, and a man's range of F0")
    parser.add_argument("--systems", nargs="*", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--jobs", type=int)
    flags = parser.parse_args()
    text = TextSource("ru", graphemes=True) if flags.russian else TextSource("en")
    f0_range, work, config = (80, 200) if flags.russian else (100, 400), flags.work, VoiceConfig()
    work.mkdir(parents=True, exist_ok=True)
    with local_workers(flags.jobs) as workers:
        job = VoiceJob(flags.train, text, config, ReadOptions())
        speech = labelled_speech(job, read_corpus(flags.train), work, workers)
        schedule = voice_schedule(speech, config, work, workers)[0]
        model = run_schedule(schedule, work / "prosody.npz")
        fixed = finished_voice(speech, config, schedule, model)
        training = JointTraining.of(schedule, model, speech.labelling)
        test = read_corpus(flags.test)
        analyses = {utterance.speaker: speech.acoustic for utterance in test.utterances}
        items = voice_features(test, analyses, work / "test-features", workers).items
    reference, found = Reference(flags.test, f0_range), {}
    ends = natural_ends(model, fixed, {i.utterance.id: i for i in items}, reference.texts)
    first = min(ends)
    tracks = {"Natural": reference.natural[first].f0}
    print("| System | Durations | F0 error, cents | Change, % | F0 correlation | Change | Spread |")
    print("| --- " * 7 + "|")
    for name in (FIXED, *flags.systems):
        made = replace(training, config=SYSTEMS[name]).train(fixed) if name in SYSTEMS else fixed
        Voice(made).save(path := work / f"{name.lower().replace(' + ', '-')}.voice")
        voice = Voice.load(path)
        timed = dict(spoken_in_time(voice.model, reference.texts, ends))
        for durations, spoken in ("from text", reference.spoken_by(voice)), ("natural", timed):
            own = found[name, durations] = Moments.of(reference.paired(spoken))
            print(row(name, durations, own, found[FIXED, durations]), flush=True)
        if name in (FIXED, JOINT):
            tracks[name] = analyse(timed[first], f0_range).f0
    if JOINT in tracks:
        contours(tracks, reference.texts[first]).savefig(work / "contour.png", dpi=90)
    if BASELINE in flags.systems and JOINT in flags.systems:
        for durations in ("from text", "natural"):
            sides = found[JOINT, durations], found[BASELINE, durations]
            print(row(f"{JOINT}, against the baseline", durations, *sides))


if __name__ == "__main__":
    main()
