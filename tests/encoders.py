"""Tiny encoders with random weights, saved as the library saves real ones."""

import zlib

import numpy as np
import torch
import transformers

WIDTH, LAYERS = 16, 4
POSITIONS = 100  # Whisper's window, in frames of 20 ms


def _save(model, folder, seed, **saving):
    """Weights depend on their names and the seed alone, so tests/released can rely on them."""
    with torch.no_grad():
        for name, weight in model.named_parameters():
            rng = np.random.RandomState(zlib.crc32(name.encode()) ^ seed)
            values = rng.standard_normal(weight.shape) / np.sqrt(max(weight[0].numel(), 25))
            weight.copy_(torch.from_numpy(values + name.endswith("norm.weight")))
    model.save_pretrained(folder, **saving)
    return model.eval()


def tiny_whisper(folder, seed=0, **saving):
    sizes = {"layers": LAYERS, "attention_heads": 2, "ffn_dim": 32}
    config = transformers.WhisperConfig(
        d_model=WIDTH,
        max_source_positions=POSITIONS,
        max_target_positions=4,
        vocab_size=4,
        begin_suppress_tokens=None,
        **{f"{side}_{key}": size for side in ("encoder", "decoder") for key, size in sizes.items()},
        **{f"{token}_token_id": 0 for token in ("pad", "bos", "eos", "decoder_start")},
    )
    model = transformers.WhisperForConditionalGeneration(config)
    return _save(model, folder, seed, **saving).model.encoder


def tiny_wav2vec2(folder, large=False):
    """`large` puts the normalisation where the large models and XLS-R have it."""
    config = transformers.Wav2Vec2Config(
        hidden_size=WIDTH,
        num_hidden_layers=LAYERS,
        num_attention_heads=2,
        intermediate_size=32,
        conv_dim=(8,) * 7,
        num_conv_pos_embeddings=8,
        num_conv_pos_embedding_groups=2,
        do_stable_layer_norm=large,
        feat_extract_norm="layer" if large else "group",
    )
    return _save(transformers.Wav2Vec2ForCTC(config), folder, 0).wav2vec2
