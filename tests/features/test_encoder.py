"""Encoder features. All are in this file, so that one process of the test run imports PyTorch."""

import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst import InputError
from hsmm_fst.base import errors
from hsmm_fst.base.parallel import Workers, local_workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features import encoder
from hsmm_fst.features.analysis import analyse
from hsmm_fst.features.config import EncoderConfig, FeatureConfig, FittedEncoder
from hsmm_fst.features.extraction import extract
from hsmm_fst.formats.bundle import read_bundle, write_bundle
from hsmm_fst.model.ctc import read_ctc_model
from tests.speech import RATE, make_corpus, sentence, write_speech

RELEASED = Path(__file__).parents[1] / "released" / "3"


@pytest.fixture(scope="module")
def tiny():
    """Imported late: every process of the test run collects this file."""
    pytest.importorskip("torch")
    pytest.importorskip("transformers")
    from tests import encoders

    return encoders


@pytest.fixture(scope="module")
def whisper(tiny, tmp_path_factory):
    tiny.tiny_whisper(folder := tmp_path_factory.mktemp("whisper"))
    return folder


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return make_corpus(tmp_path_factory.mktemp("speech"), 10, speakers=1)


@pytest.fixture(scope="module")
def model(whisper, corpus):
    config = {"start": "flat", "iterations": 3}
    return hsmm_fst.train(corpus.folder, corpus.lexicon, config=config, encoder=whisper, jobs=1)


@pytest.fixture
def hub(tiny, tmp_path, monkeypatch):
    """The hub's client, offline and with an empty cache."""
    import huggingface_hub

    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    return huggingface_hub


def load(folder, layers=()):
    return encoder.network_of(EncoderConfig(str(folder), layers))


def whole_layer(network, rate):
    fitted = FittedEncoder("", (1,), network.width, "", np.eye(network.width, dtype=np.float32))
    return FeatureConfig(sample_rate=rate, encoder=fitted)


def noise(samples):
    envelope = np.abs(np.sin(np.arange(samples) / 900))
    return (0.1 * envelope * np.random.default_rng(0).normal(size=samples)).astype(np.float32)


@pytest.mark.parametrize("layers", [(1,), (2, 3), (1, 4)])
@pytest.mark.parametrize("family", ["whisper", "wav2vec2", "large wav2vec2"])
def test_features_are_the_librarys_hidden_states(tiny, tmp_path, family, layers):
    x = noise(320 * tiny.POSITIONS)
    if family == "whisper":
        library, centre = tiny.tiny_whisper(tmp_path), 0
        front = tiny.transformers.WhisperFeatureExtractor(chunk_length=2)
    else:
        library, centre = tiny.tiny_wav2vec2(tmp_path, "large" in family), 200
        front = tiny.transformers.Wav2Vec2FeatureExtractor()
    with tiny.torch.no_grad():
        found = library(
            **front(x, sampling_rate=16000, return_tensors="pt"), output_hidden_states=True
        )
    states = [*found.hidden_states[:-1], found.last_hidden_state]
    states = np.hstack([states[layer][0].numpy() for layer in layers])

    network = load(tmp_path, layers)
    config, blocks = whole_layer(network, 16000), np.array_split(32768 * x, 3)
    raw = encoder.encode(network, blocks, config)
    np.testing.assert_array_equal(raw[:, :13], analyse(blocks, config.cepstral))
    ours, theirs = 160 * np.arange(len(raw)) + 200, 320 * np.arange(len(states)) + centre
    expected = np.column_stack([np.interp(ours, theirs, column) for column in states.T])
    np.testing.assert_allclose(raw[:, 13:], expected, atol=2e-4)
    assert len(network.stack.layers) == layers[-1]


@pytest.mark.parametrize("frames", [1, 49, 50, 51, 90, 91, 137, 400])
def test_windows_give_every_frame_once_and_with_context(frames):
    def network(samples):
        own = samples[::4]
        assert len(own) <= 50
        return np.column_stack([own, own - own[0], own[-1] - own])

    vars(network).update(rate=200, stride=4, most_frames=50)
    blocks = np.array_split(np.arange(4 * frames, dtype=np.float32) / 4, 7)
    place, before, after = np.vstack([*encoder.hidden_states(network, blocks)]).T
    np.testing.assert_array_equal(place, np.arange(frames))
    assert (before >= np.minimum(place, 5)).all()
    assert (after >= np.minimum(place[::-1], 5)).all()


@pytest.mark.parametrize("rate", [8000, 11025, 16000])
def test_the_encoders_frames_keep_time_with_the_cepstra(rate):
    def network(samples):
        padded = np.pad(samples, (160, 320))[: -(-len(samples) // 320) * 320]
        return np.square(padded).reshape(-1, 320).mean(axis=1, keepdims=True)

    vars(network).update(rate=16000, stride=320, offset=0, width=1, most_frames=1000)
    times = np.arange(50 * rate) / rate
    burst = 9000 * np.sin(2e3 * np.pi * times) * np.exp(-(((times - 47.003) / 0.05) ** 2))
    config = whole_layer(network, rate)
    power = encoder.encode(network, np.array_split(burst.astype("f4"), 9), config)[:, -1]
    centres = (np.arange(len(power)) * config.shift_samples + config.window_samples / 2) / rate
    assert np.average(centres, weights=power) == pytest.approx(47.003, abs=1e-3)


@pytest.mark.parametrize("make", ["tiny_whisper", "tiny_wav2vec2"])
def test_silence_and_the_shortest_sounds_have_features(tiny, tmp_path, make):
    getattr(tiny, make)(tmp_path)
    config = whole_layer(network := load(tmp_path), 8000)
    for samples in (0, 1, 199, 200, 281, 8000):
        raw = encoder.encode(network, [np.zeros(samples, np.float32)], config)
        assert raw.shape == (config.frame_count(samples), 13 + tiny.WIDTH)
        assert np.isfinite(raw).all()
    hiss = np.random.default_rng(1).normal(size=8000).astype(np.float32)
    quietest = encoder.encode(network, [hiss], config)[:, 13:]
    assert np.abs(raw[:, 13:].mean(0) - quietest.mean(0)).mean() < 0.1 * quietest.std()


def test_components_are_cached_and_the_same_for_any_jobs(
    tiny, whisper, corpus, tmp_path, monkeypatch
):
    corpus, threads = read_corpus(corpus.folder), tiny.torch.get_num_threads()
    config = FeatureConfig(encoder=EncoderConfig(str(whisper), components=5))
    tiny.torch.set_num_threads(3)
    one = extract(corpus, config, tmp_path / "one", Workers())
    assert tiny.torch.get_num_threads() == 3
    tiny.torch.set_num_threads(threads)
    with local_workers(2) as workers:
        two = extract(corpus, config, tmp_path / "two", workers)
    other = extract(
        corpus, replace(config, encoder=EncoderConfig(str(whisper), (1,), 5)), tmp_path / "one"
    )
    monkeypatch.setattr(encoder, "hidden_states", None)
    again = pickle.loads(pickle.dumps(extract(corpus, config, tmp_path / "one")))
    frames = [np.vstack([item.load() for item in each.items]) for each in (one, two, again, other)]
    assert frames[0].shape[1] == 13 + 5
    assert [np.array_equal(frames[0], each) for each in frames[1:]] == [True, True, False]
    basis = one.config.encoder.basis
    np.testing.assert_allclose(basis.T @ basis, np.eye(5), atol=1e-5)
    variances = frames[0][:, 13:].var(axis=0)
    assert variances[0] > variances[2] > variances[4]


def test_the_commands_take_such_a_model(cli, whisper, corpus, tmp_path, monkeypatch):
    def run(*arguments):
        result = cli(*arguments)
        assert result.status == 0, result.err
        return result.out

    monkeypatch.chdir(tmp_path)
    test = make_corpus(tmp_path / "test", 4, seed=1, speakers=1).folder
    shutil.copytree(whisper, "conf/tiny")
    Path("conf/a.toml").write_text(
        'iterations = 3\n[features.encoder]\nname = "tiny"\nlayers = [2, 1]\n'
    )
    data = corpus.folder
    run("train", data, "--graphemes", "--config=conf/a.toml", "--out=m")
    run("lm", data.parent / "text", "--order=1", "--out=lm.arpa")
    run("graph", "m", "--lm=lm.arpa", "--out=g")
    run("tune", "m", "g", test)
    run("adapt", "m", test, "--out=adapted")
    run("decode", "adapted", "g", test, "--lattices", "--out=decoded")
    assert hsmm_fst.score("test/text", "decoded/text")["errors"] == 0
    facts = json.loads(run("info", "m", "--json"))["features"]["encoder"]
    assert (facts["name"], facts["layers"]) == (str(tmp_path / "conf/tiny"), [1, 2])
    assert facts["digest"] in run("info", "m")


def test_a_long_recording_aligns_through_many_windows(model, tmp_path):
    write_speech(tmp_path, "long", speech := sentence(40, 3))
    found = hsmm_fst.align(model, tmp_path, jobs=1)["long"]["words"]
    errors = [abs(word["start"] - true[0]) for word, true in zip(found, speech.words, strict=True)]
    assert np.percentile(errors, 95) < 0.025
    assert model.projection.reshape(-1, model.features.static_dimension)[:, 13:].any()


def test_held_features_belong_to_one_model(model, whisper, corpus):
    audio = {"a": hsmm_fst.Utterance(sentence(3).samples / 32768, RATE, sentence(3).text)}
    held = hsmm_fst.compute_features(audio, model)
    assert hsmm_fst.align(model, held)["a"]["words"] == hsmm_fst.align(model, audio)["a"]["words"]
    turned = replace(model.features.encoder, basis=-model.features.encoder.basis)
    with pytest.raises(InputError, match="the same model"):
        hsmm_fst.align(replace(model, features=replace(model.features, encoder=turned)), held)
    with pytest.raises(InputError, match="give the trained model"):
        hsmm_fst.compute_features(audio, {"features": {"encoder": {"name": str(whisper)}}})
    with pytest.raises(InputError, match="has no audio"):
        hsmm_fst.train(held, corpus.lexicon, encoder=whisper)


def test_a_model_finds_its_moved_encoder_and_refuses_another(tiny, model, tmp_path, monkeypatch):
    gone = replace(model.features.encoder, name=str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"gone: no such folder\. HSMM_FST_ENCODER"):
        encoder.network_of(gone)
    monkeypatch.setenv("HSMM_FST_ENCODER", str(tmp_path))
    tiny.tiny_whisper(tmp_path, max_shard_size="20KB")
    assert len(list(tmp_path.glob("*.safetensors"))) > 1
    assert encoder.network_of(gone).digest == gone.digest
    tiny.tiny_whisper(tmp_path, seed=1, max_shard_size="20KB")
    with pytest.raises(InputError, match="other weights or settings than the model was trained on"):
        encoder.network_of(gone)


def test_old_names_and_half_precision_are_read(tiny, tmp_path):
    from safetensors.torch import load_file, save_file

    tiny.tiny_wav2vec2(tmp_path)
    file, expected = tmp_path / "model.safetensors", load(tmp_path)(noise(8000))
    old = {}
    for key, tensor in load_file(file).items():
        key = key.removeprefix("wav2vec2.").replace("parametrizations.weight.original", "weight_")
        old[key.replace("weight_0", "weight_g").replace("weight_1", "weight_v")] = tensor.half()
    save_file(old, file)
    assert 0 < np.abs(load(tmp_path)(noise(8000)) - expected).max() < 0.05


def edit_config(folder, **changes):
    file = folder / "config.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


FAULTS = {
    "pytorch_model.bin is never read": lambda f: (f / "model.safetensors").rename(
        f / "pytorch_model.bin"
    ),
    "has no config.json": lambda f: (f / "config.json").unlink(),
    "config.json: is damaged": lambda f: (f / "config.json").write_text("{"),
    "is a bert model": lambda f: edit_config(f, model_type="bert"),
    "has 2 layers": lambda f: edit_config(f, encoder_layers=2),
    "do not fit": lambda f: edit_config(f, d_model=32),
    "fit its config.json": lambda f: edit_config(f, encoder_ffn_dim="wide"),
    "weights are damaged": lambda f: (f / "model.safetensors").write_bytes(b"version https"),
    "no such folder": shutil.rmtree,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_folder_is_explained(whisper, tmp_path, message):
    FAULTS[message](folder := shutil.copytree(whisper, tmp_path / "copy"))
    with pytest.raises(InputError, match=message):
        load(folder, (3,))


def test_settings_that_name_code_are_ignored(hub, whisper, tmp_path):
    folder = shutil.copytree(whisper, tmp_path / "copy")
    (folder / "own.py").write_text("raise SystemExit")
    names = ("attn_implementation", "_attn_implementation", "_attn_implementation_internal")
    edit_config(folder, auto_map={"AutoConfig": "own.C"}, **dict.fromkeys(names, "some/kernel"))
    np.testing.assert_array_equal(load(folder)(noise(999)), load(whisper)(noise(999)))


def snapshot(tmp_path, name):
    """The folder in which the hub's client keeps the files of some/`name`."""
    home = tmp_path / f"hub/models--some--{name}"
    (home / "refs").mkdir(parents=True)
    (home / "refs/main").write_text("0" * 40)
    return home / "snapshots" / ("0" * 40)


def test_a_name_works_offline_once_it_is_downloaded(hub, whisper, tmp_path):
    with pytest.raises(InputError, match="could not be downloaded"):
        load("some/tiny")
    with pytest.raises(InputError, match="nor a Hugging Face model"):
        load("no/such/folder")
    shutil.copytree(whisper, snapshot(tmp_path, "tiny"))
    assert load("some/tiny").digest == load(whisper).digest


def test_a_ctc_networks_optional_files_are_not_needed_offline(hub, tmp_path):
    (folder := snapshot(tmp_path, "ctc")).mkdir(parents=True)
    (folder / "config.json").write_text('{"vocab_size": 3, "pad_token_id": 0}')
    (folder / "preprocessor_config.json").write_text("{}")
    (folder / "vocab.json").write_text('{"<pad>": 0, "|": 1, "a": 2}')
    assert read_ctc_model("some/ctc").fingerprint() == read_ctc_model(folder).fingerprint()


def test_a_sharded_model_works_offline(tiny, hub, whisper, tmp_path):
    tiny.tiny_whisper(folder := snapshot(tmp_path, "shards"), max_shard_size="20KB")
    assert load("some/shards").digest == load(whisper).digest
    min(folder.glob("*.safetensors")).unlink()
    with pytest.raises(InputError, match="could not be downloaded"):
        load("some/shards")


def test_offline_the_front_ends_settings_are_not_guessed(tiny, hub, tmp_path):
    tiny.tiny_wav2vec2(folder := snapshot(tmp_path, "narrow"))
    with pytest.raises(InputError, match="could not be downloaded"):
        load("some/narrow")
    tiny.transformers.Wav2Vec2FeatureExtractor(sampling_rate=8000).save_pretrained(folder)
    assert load("some/narrow").rate == 8000


def save_processor(tiny, folder, **settings):
    (folder / "vocab.json").write_text('{"<pad>": 0, "<unk>": 1, "|": 2, "a": 3}')
    tokenizer = tiny.transformers.Wav2Vec2CTCTokenizer(str(folder / "vocab.json"))
    front = tiny.transformers.Wav2Vec2FeatureExtractor(**settings)
    tiny.transformers.Wav2Vec2Processor(front, tokenizer).save_pretrained(folder)


@pytest.mark.parametrize("place", ["processor", "both", "audio_processor", "extractor"])
def test_the_front_ends_settings_are_found_where_the_library_finds_them(tiny, tmp_path, place):
    library, extractor = tiny.tiny_wav2vec2(tmp_path, True), tiny.transformers.AutoFeatureExtractor
    assert load(tmp_path, (4,)).rate == 16000
    save_processor(tiny, tmp_path, sampling_rate=8000, do_normalize=False)
    file = tmp_path / "processor_config.json"
    if place == "both":
        tiny.transformers.Wav2Vec2FeatureExtractor().save_pretrained(tmp_path)
    elif place == "audio_processor":
        file.write_text(file.read_text().replace('"feature_extractor"', '"audio_processor"'))
    elif place == "extractor":
        extractor.from_pretrained(tmp_path).save_pretrained(tmp_path)
        file.write_text('{"processor_class": "Wav2Vec2Processor"}')
    x = noise(6400) + 0.2
    heard = extractor.from_pretrained(tmp_path)(x, sampling_rate=8000, return_tensors="pt")
    expected = library(**heard).last_hidden_state[0].detach().numpy()
    network = load(tmp_path, (4,))
    assert network.rate == 8000
    np.testing.assert_allclose(network(x), expected, atol=2e-4)


def test_a_trained_model_keeps_the_front_end_that_it_was_trained_with(tiny, tmp_path):
    def trained_on(network):
        basis = np.eye(network.width, dtype=np.float32)
        return FittedEncoder(str(tmp_path), network.layers, network.width, network.digest, basis)

    tiny.tiny_wav2vec2(tmp_path)
    without_processor = trained_on(load(tmp_path))
    save_processor(tiny, tmp_path, sampling_rate=8000)
    with_processor = trained_on(load(tmp_path))
    assert encoder.network_of(without_processor).rate == 16000
    assert encoder.network_of(with_processor).rate == 8000
    (tmp_path / "processor_config.json").unlink()
    with pytest.raises(InputError, match="other weights or settings"):
        encoder.network_of(with_processor)


def test_the_released_model_still_aligns(whisper, tmp_path, monkeypatch):
    monkeypatch.setenv("HSMM_FST_ENCODER", str(whisper))
    write_speech(tmp_path, "a", speech := sentence(8, 5))
    found = hsmm_fst.align(RELEASED / "encoder-model", tmp_path)["a"]
    starts = [word["start"] for word in found["words"]]
    np.testing.assert_allclose(starts, [start for start, *_ in speech.words], atol=0.03)
    assert found["misfit"] < 0.05


# The rest need no encoder.


def test_a_model_whose_basis_does_not_fit_its_encoder_is_refused(tmp_path):
    with read_bundle(RELEASED / "encoder-model", "model", 3) as (header, arrays):
        arrays["encoder.basis"] = arrays["encoder.basis"][:, 1:]
    write_bundle(tmp_path / "m", "model", 3, header, arrays)
    with pytest.raises(InputError, match="damaged"):
        hsmm_fst.Model.load(tmp_path / "m")


def test_a_stream_refuses_an_encoder(cli, corpus, tmp_path):
    model = hsmm_fst.Model.load(RELEASED / "encoder-model")
    cli("lm", corpus.folder.parent / "text", "--order=1", "--out", tmp_path / "lm")
    graph = hsmm_fst.compile_graph(model, tmp_path / "lm")
    with pytest.raises(InputError, match="train one without --encoder"):
        hsmm_fst.Stream(model, graph)


@pytest.mark.parametrize(
    ("config", "name", "message"),
    [
        ("", "a/b", "pip install '.[encoder]'"),
        ("", "", "name the encoder"),
        ("lda = false", "a/b", "need LDA"),
        ("features.kind = 'external'", "a/b", "take no encoder"),
        ("features.encoder.layers = [0]", "a/b", "count from 1"),
    ],
)
def test_what_is_lacking_is_told_in_one_line(
    cli, corpus, tmp_path, monkeypatch, config, name, message
):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    (tmp_path / "a.toml").write_text(config)
    flags = "--graphemes", "--config", tmp_path / "a.toml", "--out", tmp_path / "m"
    result = cli("train", corpus.folder, "--encoder", name, *flags)
    assert result.status and message in result.err and result.err.count("\n") == 1


def test_no_other_module_imports_torch():
    script = """if True:
        import importlib, pkgutil, sys, hsmm_fst
        for _, name, _ in pkgutil.walk_packages(hsmm_fst.__path__, "hsmm_fst."):
            if not name.endswith(("__main__", "networks")):
                importlib.import_module(name)
        assert not {"torch", "transformers", "huggingface_hub"} & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", script], check=True, cwd=RELEASED.parents[2])
