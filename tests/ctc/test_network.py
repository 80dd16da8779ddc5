"""Running a network, against transformers' own forward pass."""

import itertools
import json

import numpy as np
import pytest
import soundfile

import hsmm_fst
from hsmm_fst.features import encoder

torch, transformers = map(pytest.importorskip, ("torch", "transformers"))
TOKENS = ["<pad>", "<unk>", "|", *"ABCDE"]
SIZES = {
    "hidden_size": 16,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
    "intermediate_size": 8,
}
SIZES |= {"conv_dim": (8,) * 7, "num_conv_pos_embeddings": 8, "num_conv_pos_embedding_groups": 2}


def save_network(folder, family="Wav2Vec2", head="ForCTC", **settings):
    torch.manual_seed(0)
    config = getattr(transformers, f"{family}Config")(
        vocab_size=len(TOKENS) + 2, initializer_range=0.5, **SIZES, **settings
    )
    network = getattr(transformers, family + head)(config).eval()
    network.save_pretrained(folder)
    (folder / "vocab.json").write_text(json.dumps({name: at for at, name in enumerate(TOKENS)}))
    return network


def noise(seconds):
    return np.random.default_rng(0).uniform(-0.3, 0.3, round(16_000 * seconds)).astype(np.float32)


@pytest.mark.parametrize(("family", "adapter"), [("Wav2Vec2", True), ("Hubert", False)])
def test_decoding_gives_the_words_of_the_librarys_scores(tmp_path, family, adapter):
    settings = {"add_adapter": True, "num_adapter_layers": 1} if adapter else {}
    network, samples = save_network(tmp_path, family, **settings), noise(1.5)
    heard = transformers.Wav2Vec2FeatureExtractor()(
        samples, sampling_rate=16_000, return_tensors="pt"
    )
    logits, data = network(**heard).logits, {"u": hsmm_fst.Utterance(samples, 16_000)}
    scores = hsmm_fst.log_likelihoods(tmp_path, data)["u"]
    assert scores == pytest.approx(logits[0].log_softmax(-1).detach().numpy(), abs=2e-2)
    graph = hsmm_fst.compile_graph(tmp_path)
    assert graph.frame_shift == (0.04 if adapter else 0.02)
    texts = [" " if name == "|" else name * (len(name) == 1) for name in TOKENS] + ["", ""]
    greedy = "".join(texts[token] for token, _ in itertools.groupby(scores.argmax(axis=1)))
    words = hsmm_fst.decode(tmp_path, hsmm_fst.compile_graph(TOKENS), data, timed=True)["u"]
    assert words == tuple(greedy.split()) == hsmm_fst.decode_scores(graph, logits)
    assert 1.2 < words[-1].end <= 1.5


def test_a_long_recording_keeps_its_clock_and_its_segments_their_places(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(encoder, "_WINDOW", 1.0)
    monkeypatch.chdir(tmp_path)
    save_network(tmp_path / "net")
    soundfile.write("talk.wav", noise(5), 16_000)
    assert len(hsmm_fst.log_likelihoods("net", "talk.wav")["talk"]) == 249
    (tmp_path / "wav.scp").write_text("talk talk.wav\n")
    (tmp_path / "segments").write_text("late talk 4 5\nbrief talk 3 3.01\n")
    assert cli("graph", "net", "--out", "graph").status == 0
    done = cli("decode", "net", "graph", ".", "--out", "out", "--subtitles", "vtt")
    assert done.status == 0, done.err
    starts = [float(line.split()[2]) for line in (tmp_path / "out/words.ctm").open()]
    assert (
        min(starts) >= 3
        and 4 <= max(starts) < 5
        and "00:00:04." in (tmp_path / "out/talk.vtt").read_text()
    )


def test_a_network_without_a_head_or_with_other_tokens_is_refused(tmp_path):
    save_network(tmp_path / "bare", head="Model")
    with pytest.raises(hsmm_fst.InputError, match="has no CTC head"):
        hsmm_fst.compile_graph(tmp_path / "bare")
    save_network(tmp_path / "net")
    with pytest.raises(hsmm_fst.InputError, match="built for other tokens"):
        hsmm_fst.decode(tmp_path / "net", hsmm_fst.compile_graph(TOKENS[::-1]), {})
