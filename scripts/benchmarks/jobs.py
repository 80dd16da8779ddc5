"""The Python work that is timed. Each job imports only what it needs, since start-up is reported.

As a program, this runs the job in a JSON file and puts the job's result in its place.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.cli.main import calm_collector

from .clock import Clock

Text = dict[str, Any]  # the words of each utterance


def train(clock: Clock, out: str, **arguments: Any) -> None:
    from hsmm_fst.api.training import train

    with clock.running():
        train(**arguments).save(out)


def decode(
    clock: Clock, model: str, graph: str, data: str, cache: str, out: str, jobs: int, **search: Any
) -> Text:
    """What the `decode` command does once it has the features."""
    from hsmm_fst import Graph, Model
    from hsmm_fst.base.parallel import local_workers
    from hsmm_fst.corpus.corpus import read_corpus
    from hsmm_fst.features.extraction import extract
    from hsmm_fst.formats.transcripts import read_transcripts
    from hsmm_fst.recognition.output import write_results
    from hsmm_fst.recognition.recogniser import Recogniser
    from hsmm_fst.search.options import SearchOptions

    with clock.running(), local_workers(jobs) as workers:
        acoustics, network = Model.load(model), Graph.load(graph)
        features = extract(read_corpus(data), acoustics.features, cache, workers)
        recogniser = Recogniser(network, network.weights, SearchOptions(**search))
        results = recogniser.decode(acoustics, features.items, workers)
        write_results(Path(out), recogniser, results, features.skipped)
    return read_transcripts(Path(out) / "text")


def search(clock: Clock, fst: str, words: str, scores: str, lm_weight: float, beam: float) -> Text:
    from hsmm_fst import Weights
    from hsmm_fst.formats.archives import read_matrices
    from hsmm_fst.graph.kaldi import import_graph
    from hsmm_fst.recognition.recogniser import Recogniser
    from hsmm_fst.search.options import SearchOptions

    graph, text = import_graph(fst, words, None), {}
    recogniser = Recogniser(graph, Weights(lm_weight), SearchOptions(beam))
    recogniser.decoder()  # lays the graph out, which belongs to loading it
    for entry in read_matrices(scores):
        with clock.running():
            text[entry[0]] = recogniser.decode_matrix(entry).words
    return text


def peer_search(
    clock: Clock, fst: str, words: str, scores: str, lm_weight: float, beam: float
) -> Text:
    import kaldi_decoder
    import kaldifst

    from hsmm_fst.formats.archives import read_matrices
    from hsmm_fst.formats.symbols import read_symbols
    from hsmm_fst.search.options import SearchOptions

    graph, names, text = kaldifst.StdConstFst.read(fst), read_symbols(words), {}
    options = kaldi_decoder.FasterDecoderOptions(beam, SearchOptions.max_active)
    decoder = kaldi_decoder.FasterDecoder(graph, options)
    for key, matrix in read_matrices(scores):
        scaled = matrix / np.float32(lm_weight)
        decodable = kaldi_decoder.DecodableCtc(scaled)
        with clock.running():
            decoder.decode(decodable)
            labels = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
        text[key] = [names[label] for label in labels]
    return text


def mel_cepstra(clock: Clock, samples: str, rate: int, peer: bool, out: str) -> None:
    """From samples to 25 coefficients every 5 ms, by our analysis or by pysptk's."""
    from hsmm_fst.features.analysis import analyse
    from hsmm_fst.features.config import FeatureConfig
    from hsmm_fst.features.mcep import MelCepstrum, all_pass_constant

    config, audio = FeatureConfig("mcep", rate, frame_shift=0.005), np.load(samples)
    if not peer:
        with clock.running():
            cepstra = analyse([audio], config)
    else:
        import pysptk

        length, size = config.window_samples, MelCepstrum(config).fft_size
        shape = config.static_dimension - 1, all_pass_constant(rate)
        with clock.running():
            frames = np.lib.stride_tricks.sliding_window_view(audio, length)
            frames = frames[:: config.shift_samples]
            frames = (frames - frames.mean(axis=1, keepdims=True)) * pysptk.blackman(length)
            padded = np.pad(frames, ((0, 0), (0, size - length)))
            cepstra = pysptk.mcep(padded, *shape, etype=1, eps=1e-8)
    np.save(out, cepstra)


def perform(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    from numba.core import event

    clock = Clock()
    with event.install_recorder("numba:compile") as compilations:
        text = globals()[name](clock, **arguments)
    return {**clock.totals, "text": text, "compiled": bool(compilations.buffer)}


if __name__ == "__main__":
    calm_collector()  # as the command does
    file = Path(sys.argv[1])
    file.write_text(json.dumps(perform(*json.loads(file.read_bytes()))))
