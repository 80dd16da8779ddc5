from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.special import rel_entr

import hsmm_fst
from hsmm_fst import InputError, Voice, adapt_voice, train_voice
from hsmm_fst.adaptation.rate import as_durations, transformed
from hsmm_fst.adaptation.regression import Regression, RegressionTree
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.deltas import STATIC, UNVOICED
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.hts_labels import Label, central_phone
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms
from hsmm_fst.model.trees import from_preorder
from hsmm_fst.synthesis.generation import Delivery, Generator
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.training.schedule import Schedule
from hsmm_fst.voices.adaptation import Priors, adapted, estimate_transforms, map_offsets
from hsmm_fst.voices.conversion import as_model, voice_gaussians
from hsmm_fst.voices.enrolment import Enrolment
from hsmm_fst.voices.features import acoustic_config, feature_config
from hsmm_fst.voices.state_mapping import nearest_states
from tests.speech import LEXICON, RATE, Speech, write_speech
from tests.voiced import random_text, spoken
from tests.voices import random_labels, random_stream, random_trees, random_voice

TEXT = "toke mesa, sakimo ma tiska."
WEAK = Regression(deepest=0, root_prior=1, bias_prior=0.01)
KNOWN = {  # the speaker's frames are A x + b
    "spectrum": ([[1.1, 0.2, 0], [0, 0.9, -0.2], [0.1, 0, 1.2]], [0.5, -0.3, 0.2]),
    "log_f0": ([[1.3]], [-1.9]),
    "aperiodicity": ([[0.8, 0.1, 0], [0, 1, 0], [0, -0.2, 1.1]], [-3, 2, 1]),
    "durations": ([[1.25]], [1.0]),
}


def clear_voice():
    """Its states are far apart and all voiced, and its slopes say nothing."""
    random = np.random.default_rng(0)

    def stream(centre, spread):
        made, size = random_stream(random, centre, spread), len(centre)
        made.means[:, size:] = 0
        made.variances[:] = np.repeat([0.2, 3, 5], size) ** 2 * spread**2
        return made

    voice = random_voice(spectrum=stream([6, 1, 0], 1), aperiodicity=stream([-25, -15, -5], 3))
    voice.durations.means[:] = random.uniform(4, 10, voice.durations.means.shape)
    voice.durations.variances[:] = 1.5
    by_phone = replace(voice.durations, trees=from_preorder([*range(7), *[-1] * 8], 7))
    return replace(voice, durations=by_phone, log_f0=replace(stream([5], 0.1), voiced=np.ones(40)))


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """Sentences drawn from `clear_voice` and moved by `KNOWN`."""
    voice, random, matrices = clear_voice(), np.random.default_rng(1), {}
    labels = [[label.context for label in random_labels(seed=n)] for n in range(20)]

    def draw(name, leaves, size):
        stream, (matrix, bias) = voice.streams[name], KNOWN[name]
        x = random.normal(stream.means[leaves], np.sqrt(stream.variances[leaves]))
        return (x.reshape(-1, 1) if name == "durations" else x[:, :size]) @ np.array(
            matrix
        ).T + bias

    for n, sentence in enumerate(labels):
        answers = QuestionSet(voice.questions).answers(sentence)
        leaves = {name: s.find_leaves(answers).ravel() for name, s in voice.streams.items()}
        lengths = np.rint(draw("durations", leaves["durations"], 1)).astype(int).ravel().clip(1)
        sizes = {"spectrum": 3, "log_f0": 1, "aperiodicity": 3}
        x = np.hstack([draw(name, leaves[name].repeat(lengths), s) for name, s in sizes.items()])
        x[:2, 3] = UNVOICED
        matrices[f"u{n:02d}"] = x.astype(np.float32)
    refs = write_archive(tmp_path_factory.mktemp("drawn") / "feats.ark", matrices.items())
    config = feature_config(acoustic_config(voice, (60, 400)))
    items = [
        FeatureItem(
            Utterance(key, "speaker", None, None, key), len(x), 1, 1, config, refs[key], None
        )
        for key, x in matrices.items()
    ]
    return Enrolment(items, labels, [])


def test_a_known_transform_of_each_stream_is_recovered(drawn):
    found = estimate_transforms(*as_model(clear_voice(), drawn.items, drawn.labels), WEAK)
    voice = voice_gaussians(clear_voice())
    for n, (matrix, bias) in zip((0, 1, 4, 5), KNOWN.values(), strict=True):
        (inverse,), size = found[n].inverse().matrices, len(bias)
        assert inverse[:size, :size] == pytest.approx(np.array(matrix), abs=0.04)
        centre = voice[n].means.mean(axis=0)
        error = (inverse @ [*centre, 1])[:size] - (matrix @ centre[:size] + bias)
        assert (np.abs(error) < 0.1 * voice[n].means[:, :size].std(axis=0)).all()
        assert not inverse[:size, size:-1].any()


def test_each_class_and_block_gets_its_own_transform():
    random = np.random.default_rng(0)
    means = random.normal(0, 2, (40, 6)) + np.repeat([[-20], [20]], 20, axis=0)
    mixtures = Mixtures.single(means, random.uniform(0.1, 1, means.shape))
    settings = replace(WEAK, blocks=3, deepest=1, parent_prior=0.01, bias_prior=1e-4)
    tree = RegressionTree.grow(mixtures, np.zeros(40, bool), 1e5, settings)
    blocks = np.kron(np.eye(3), np.ones((2, 2))) * random.normal(0, 0.15, (2, 6, 6))
    true = np.dstack([np.eye(6) + blocks, random.normal(0, 1, (2, 6, 1))])
    members = random.integers(40, size=20_000)
    x = random.normal(means[members], np.sqrt(mixtures.variances[members]))
    x = np.einsum("tij,tj->ti", true[members // 20], np.column_stack([x, np.ones(len(x))]))
    statistics = tree.statistics()
    statistics.add(x, members, np.arange(len(x)), np.ones(len(x)))
    found = tree.transforms(statistics).inverse().moved(mixtures)
    wanted = Transforms(true, np.arange(40) // 20).moved(mixtures)
    assert found.means == pytest.approx(wanted.means, abs=0.15)


def test_a_speakers_durations_are_counted_as_the_models():
    model = as_durations(Mixtures.single(np.array([[10.0]]), np.array([[4.0]])), 60)
    tables, warp = transformed(model, Transforms(np.array([[[0.5, -1.0]]])))
    d = np.arange(1, 61)
    spoken = np.exp(tables.log_probability(0 * d, d))
    assert spoken @ d == pytest.approx(22, abs=0.05)
    assert (np.append(0, spoken) @ warp)[1:] @ d == pytest.approx(10, abs=0.05)


def test_map_offsets_are_the_mode_of_the_posterior():
    random = np.random.default_rng(0)
    trees = random_trees(random, 2, 6)
    count = random.integers(0, 3, (14, 1)) * 20.0
    errors = count * random.normal(1, 1, (14, 2))
    steps = np.eye(len(trees.question))  # a node's offset is the sum of the steps down to it
    for node in np.flatnonzero(trees.question >= 0):
        steps[trees.children[node]] += steps[node]
    leaves = np.flatnonzero(trees.question < 0)
    paths = steps[leaves[np.argsort(trees.children[leaves, 0])]]
    best = np.linalg.solve(paths.T @ (count * paths) + 30 * np.eye(len(steps)), paths.T @ errors)
    assert map_offsets(trees, count, errors, 30) == pytest.approx(paths @ best)


@pytest.mark.parametrize("multi_space", [False, True])
def test_the_nearest_state_has_the_least_symmetric_divergence(multi_space):
    random = np.random.default_rng(0)
    a, b = (
        Mixtures.single(
            random.normal(5, 1, (30, 2)),
            random.uniform(0.1, 2, (30, 2)),
            random.uniform(0.01, 0.99, 30) if multi_space else None,
        )
        for _ in "ab"
    )

    def divergence(p, i, q, j):
        ratio, gap = p.variances[i] / q.variances[j], p.means[i] - q.means[j]
        gaussian = (ratio - np.log(ratio) - 1 + gap**2 / q.variances[j]).sum() / 2
        v, w = (p.voiced[i], q.voiced[j]) if multi_space else (1, 1)
        return v * gaussian + rel_entr([v, 1 - v], [w, 1 - w]).sum()

    table = [
        [divergence(a, i, b, j) + divergence(b, j, a, i) for j in range(30)] for i in range(30)
    ]
    assert (nearest_states(a, b) == np.argmin(table, axis=1)).all()


def test_a_voice_maps_onto_a_shuffled_copy_of_itself(drawn):
    voice, streams, orders = clear_voice(), {}, {}
    for name, own in voice.streams.items():
        order = orders[name] = np.random.default_rng(1).permutation(len(own.means))
        trees = own.trees._replace(children=own.trees.children.copy())
        trees.children[trees.question < 0] = np.argsort(order)[trees.children[trees.question < 0]]
        streams[name] = replace(
            own, trees=trees, means=own.means[order], variances=own.variances[order]
        )
    shuffled = replace(voice, **streams)
    pair = (voice_gaussians(each)[0] for each in (shuffled, voice))
    assert (nearest_states(*pair) == orders["spectrum"]).all()
    settings = replace(WEAK, deepest=2, frames_per_class=300, parent_prior=10)
    direct = adapted(voice, None, drawn, Priors(settings, map_frames=1e12), Workers())
    mapped = adapted(shuffled, voice, drawn, Priors(settings), Workers())
    for name, order in orders.items():
        assert mapped.streams[name].means == pytest.approx(
            direct.streams[name].means[order], abs=1e-4
        )
        assert np.abs(mapped.streams[name].means - shuffled.streams[name].means).max() > 0.1


def test_map_corrects_single_leaves_as_no_transform_can(drawn):
    true, random = clear_voice(), np.random.default_rng(2)
    spectrum, durations = true.spectrum.means.copy(), true.durations.means
    spectrum[:, :3] += random.normal(0, 0.15, (40, 3))
    wrong = replace(
        true,
        spectrum=replace(true.spectrum, means=spectrum),
        durations=replace(true.durations, means=durations * random.uniform(0.8, 1.2, (8, 5))),
        log_f0=replace(true.log_f0, voiced=np.full(40, 0.6)),
    )
    found = adapted(wrong, None, drawn, Priors(WEAK, map_frames=5), Workers())
    answers = QuestionSet(true.questions).answers(np.concatenate(drawn.labels))

    def heard(voice, name):
        stream = voice.streams[name]
        return stream.means[stream.find_leaves(answers), : stream.dimensions]

    matrix, bias = KNOWN["spectrum"]
    errors = heard(found, "spectrum") - (heard(true, "spectrum") @ np.transpose(matrix) + bias)
    assert np.abs(errors).mean() < 0.03
    assert np.abs(heard(found, "durations") - (1.25 * heard(true, "durations") + 1)).mean() < 0.3
    assert found.log_f0.voiced[true.log_f0.find_leaves(answers)].mean() > 0.95


def test_the_difference_of_two_average_voices_does_not_reach_the_speaker(drawn):
    via = clear_voice()
    higher = replace(via.log_f0, means=via.log_f0.means + np.array([0.5, 0, 0]))
    found = adapted(replace(via, log_f0=higher), via, drawn, Priors(WEAK), Workers())
    assert found.log_f0.means[:, 0] == pytest.approx(1.3 * via.log_f0.means[:, 0] - 1.9, abs=0.02)


@pytest.mark.parametrize("via", [False, True])
def test_adapting_renews_the_global_variance_but_not_its_use_or_strength(drawn, via):
    plain, gv = clear_voice(), random_stream(np.random.default_rng(0), [9] * 3, 1, 1, STATIC)
    spectrum = replace(plain.spectrum, gv=gv, gv_strength=0.25)
    voice = replace(plain, spectrum=spectrum, gv_off=("*-pau+*", "*-brth+*"))
    found = adapted(voice, plain if via else None, drawn, Priors(), Workers())
    assert found.log_f0.gv is None  # as after --prosody joint
    assert (found.spectrum.gv_strength, found.gv_off) == (0.25, voice.gv_off)
    own = np.mean([item.load()[:, :3].var(axis=0) for item in drawn.items], axis=0)
    assert found.spectrum.gv.means[0] == pytest.approx(own, rel=0.1)


def record(folder, count, seed, f0, formants, slower=1.0):
    """A slower speaker is a faster one played back slowly, who starts higher."""
    for n in range(count):
        text = random_text((seed, n))
        x = spoken(text, (seed, n), (f0 * slower, 0.75 * f0 * slower), formants * slower).samples
        x = np.interp(np.arange(0, len(x) - 1, 1 / slower), np.arange(len(x)), x)
        write_speech(folder, f"s{seed}u{n:02d}", Speech(x, [], []), text)
    return folder


def train(root):
    lexicon, work = root / "lexicon.txt", root / "w"
    return train_voice(root / "many", lexicon=lexicon, average=True, f0_range=(70, 300), work=work)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("adaptation")
    (root / "lexicon.txt").write_text(LEXICON)
    for seed, speaker in enumerate([(110, 0.94, 1.1), (150, 1.0, 1.0), (190, 1.06, 0.9)]):
        record(root / f"many/s{seed}", 9, seed, *speaker)
    record(root / "new", 5, 9, 230, 1.04, 1.15)
    voice = train(root)
    voice.save(root / "average.voice")
    return root


def manner(voice):
    """The mean F0 in Hz, and the mean length of a phone in seconds."""
    model = Voice.load(voice).model
    labels = next(FrontEnd.from_stored(model.front_end, model.front_end_arrays).sentences(TEXT))[0]
    tracks = Generator(model).tracks([*map(Label, labels)], Delivery(speed=0.999))  # unrounded
    lengths = tracks.durations.sum(axis=1)[[central_phone(label) != "pau" for label in labels]]
    return np.exp(np.log(tracks.f0[tracks.f0 > 0]).mean()), lengths.mean() * 0.005


def test_the_average_voice_has_its_speakers_mean_pitch_without_their_spread(folder):
    assert manner(folder / "average.voice")[0] == pytest.approx(146 * 0.866, rel=0.05)
    deviation = np.sqrt(Voice.load(folder / "average.voice").model.log_f0.variances[0, 0])
    assert deviation < np.log([110, 150, 190]).std() / 3


def test_a_stopped_average_voice_goes_on_to_the_same_end(folder, monkeypatch, tmp_path):
    contexts = Schedule.contexts

    def stop(schedule, data, project, state):
        if state.speakers:
            raise KeyboardInterrupt
        return contexts(schedule, data, project, state)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Schedule, "contexts", stop)
        train(folder)
    train(folder).save(tmp_path / "again")
    again, first = (Voice.load(p) for p in (tmp_path / "again", folder / "average.voice"))
    assert np.array_equal(again.speak(TEXT), first.speak(TEXT))


@pytest.mark.parametrize("way", ["transcripts", "recognised", "via"])
def test_five_sentences_give_the_speakers_pitch_and_pace(cli, folder, tmp_path, way):
    average, data, flags = folder / "average.voice", folder / "new", []
    if way == "recognised":
        config = {"lda": False, "triphones": False, "iterations": 1, "start": "flat"}
        model = hsmm_fst.train(folder / "many", folder / "lexicon.txt", config=config)
        words = [line.split()[0] for line in LEXICON.splitlines()]
        hsmm_fst.estimate_lm({"all": words}, tmp_path / "lm", order=1)
        hsmm_fst.compile_graph(model, tmp_path / "lm").save(tmp_path / "graph")
        model.save(tmp_path / "model")
        flags = "--recognise", tmp_path / "model", tmp_path / "graph"
        (data := tmp_path / "untranscribed").mkdir()
        for file in folder.glob("new/*.wav"):
            (data / file.name).write_bytes(file.read_bytes())
        assert (
            "give --recognise" in cli("voice", "adapt", average, data, "--out", tmp_path / "v").err
        )
    flags = ("--via", average) if way == "via" else flags
    run = cli(
        "voice", "adapt", average, data, *flags, "--f0-range", 120, 300, "--out", tmp_path / "v"
    )
    assert run.status == 0 and "adapted to 5 sentences" in run.err, run.err
    (pitch, pace), before = manner(tmp_path / "v"), manner(average)
    assert pitch == pytest.approx(230 * 0.866, rel=0.04)
    assert pace / before[1] == pytest.approx(1.15, abs=0.09)
    assert Voice.load(tmp_path / "v").model.spectrum.tied
    assert cli("voice", "export", tmp_path / "v", "--out", tmp_path / "v.htsvoice").status == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": 16_000}, "differ in their sample rate, 8000 and 16000"),
        ({"alpha": 0.5}, "differ in their all-pass constant"),
        ({"front_end": {}}, "cannot read transcripts"),
        ({"aperiodicity": None}, "cannot be adapted"),
    ],
)
def test_an_unsuitable_voice_is_refused_in_one_line(cli, folder, tmp_path, changes, message):
    average = folder / "average.voice"
    Voice(replace(Voice.load(average).model, **changes)).save(tmp_path / "other")
    flags = "--via", tmp_path / "other", "--out", tmp_path / "v"
    run = cli("voice", "adapt", average, folder / "new", *flags)
    assert run.status == 1 and message in run.err and run.err.count("\n") == 1


def test_a_wrong_transcript_is_left_out_and_too_little_speech_is_refused(folder, tmp_path, caplog):
    record(tmp_path / "data", 5, 9, 230, 1.04)
    (tmp_path / "data/s9u00.lab").write_text("kato kato kato kato")
    adapt_voice(folder / "average.voice", tmp_path / "data")
    assert "1 skipped; s9u00: may not match its transcript" in caplog.text
    write_speech(tmp_path, "short", spoken("ma ki."), "ma ki.")
    with pytest.raises(InputError, match="s of speech are usable"):
        adapt_voice(folder / "average.voice", tmp_path / "short.wav")
    soundfile.write(tmp_path / "short.wav", np.zeros(3 * RATE), RATE)
    with pytest.raises(InputError, match="no voiced speech"):
        adapt_voice(folder / "average.voice", tmp_path / "short.wav")
