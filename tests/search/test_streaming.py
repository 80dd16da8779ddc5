import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soxr

import hsmm_fst
from hsmm_fst import Stream
from hsmm_fst.model.scorer import all_scores, given_scores
from hsmm_fst.search import online
from hsmm_fst.search.online import OnlineDecoder
from hsmm_fst.search.options import SearchOptions
from tests.random_models import random_model
from tests.searches import FORMS, random_problem, words_of
from tests.sounds import compute
from tests.speech import RATE, WORDS, say, sentence

BEAM = 60.0  # so that decoding the whole needs no retry, which a stream cannot make


@pytest.fixture(scope="module", params=[False, True], ids=["static", "on-the-fly"])
def system(request, speech_model, tmp_path_factory):
    loop = tmp_path_factory.mktemp("loop") / "loop.txt"
    loop.write_text("".join(f"0 0 {word} 2\n" for word in WORDS) + "0\n")
    return speech_model, hsmm_fst.compile_graph(speech_model, loop, on_the_fly=request.param)


def streamed(stream, samples, size):
    chunks = (samples[at : at + size] for at in range(0, len(samples), size))
    return (*(word for chunk in chunks for word in stream.accept(chunk)), *stream.finish())


def whole(model, graph, samples, rate):
    static = compute(samples, replace(model.features, normalisation="causal"), rate)
    scores = all_scores(model.scorer()(model.observations(static)))
    return hsmm_fst.decode_scores(graph, scores, beam=BEAM)


def test_chunks_of_any_size_give_the_words_of_the_whole(system):
    speech, stream = sentence(12, 7), Stream(*system, beam=BEAM)
    samples = speech.samples.astype(np.int16)
    expected = whole(*system, samples, RATE)
    assert expected[-8:] == tuple(speech.text.split()[-8:])
    for size in (7, 80, 1281, len(samples)):
        assert streamed(stream, samples, size) == expected
    assert streamed(stream, samples / 32768, 500) == expected
    fast = soxr.resample(samples, RATE, 22050)
    assert streamed(Stream(*system, rate=22050, beam=BEAM), fast, 999) == whole(
        *system, fast, 22050
    )


@pytest.mark.parametrize("spliced", [False, True])
@pytest.mark.parametrize("size", [100, 1500, 2560, 2961, 30_000])
def test_frames_get_their_context_across_blocks(tmp_path, spliced, size):
    """Under a random model, any slip in the features changes the words."""
    rng, problem = np.random.default_rng(size), random_problem(tmp_path, 8)
    projection = rng.normal(0, 0.1, (39, 13 * 41)) if spliced else None
    model = replace(problem.model, projection=projection)
    graph = replace(problem.graph(), weights=hsmm_fst.Weights(1.0))
    samples = rng.normal(0, 1000, size).astype(np.int16)
    assert streamed(Stream(model, graph, beam=BEAM), samples, 333) == whole(
        model, graph, samples, None
    )


def test_words_arrive_before_the_end_and_partial_holds_the_rest(system):
    speech, stream = sentence(12, 8), Stream(*system, beam=BEAM)
    certain = stream.accept(speech.samples.astype(np.int16))
    certain += stream.accept(say([0.5]).samples.astype(np.int16))
    assert len(certain) >= 6
    assert stream.partial == stream.finish()
    assert stream.partial == stream.accept(np.zeros(0)) == stream.finish() == ()


def test_memory_does_not_grow(system):
    stream, sizes = Stream(*system, beam=BEAM), []
    samples = np.append(sentence(12, 9).samples, say([3.0]).samples).astype(np.int16)
    arrays = [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
    tracemalloc.start()
    try:
        for _ in range(4):
            assert len(stream.accept(samples)) >= 6
            held = sum(x.size for x in tracemalloc.take_snapshot().filter_traces(arrays).traces)
            sizes.append((held, stream._online._decoder._memory.status[0]["records"]))
    finally:
        tracemalloc.stop()
    grown = np.subtract(sizes[-1], sizes[1])
    assert grown[0] < 6000 and grown[1] < 50  # bytes, of which a block has 5120, and records


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(600, 604))
def test_taking_certain_words_leaves_the_search_as_it_was(tmp_path, seed, form):
    problem, options = random_problem(tmp_path, seed, frames=200), SearchOptions(10, retries=0)
    graph, words = problem.graph(form), []
    decoder = OnlineDecoder(graph.search, problem.weights)
    decoder.begin(options)
    for piece in np.split(problem.scores, 40):
        decoder.advance(given_scores(piece))
        words += decoder.take_certain()
    found = tuple(graph.words[word] for word in words + decoder.ending()[0])
    assert words and found == words_of(graph, problem.search(graph, options))


def test_a_doubt_that_never_ends_is_settled(tmp_path, monkeypatch):
    """a and b can sound the same, and only a last word that never comes could tell them apart."""
    problem = random_problem(tmp_path, 4, frames=400)
    problem.lm.write_text("0 1 a\n1 1 c\n0 2 b\n2 2 c\n1 3 d 40\n2 3 e 40\n1\n2\n3\n")
    problem = replace(problem, weights=hsmm_fst.Weights(1, 1, -5))
    graph, taken = problem.graph(), []
    for longest in (10_000, 20):
        monkeypatch.setattr(online, "_LONGEST_DOUBT", longest)
        decoder, words = OnlineDecoder(graph.search, problem.weights), []
        decoder.begin(SearchOptions(50))
        for piece in np.split(problem.scores, 40):
            decoder.advance(given_scores(piece))
            words += decoder.take_certain()
        taken.append((len(words), (words + decoder.ending()[0])[1:]))
    assert taken[0][0] == 0 and taken[1][0] > 50 and taken[0][1] == taken[1][1]


def test_a_stream_that_loses_every_path_goes_on(speech_model, tmp_path, caplog):
    (tmp_path / "dear").write_text("0 1 ma\n1 2 ki\n2\n")
    stream = Stream(
        speech_model, hsmm_fst.compile_graph(speech_model, tmp_path / "dear"), beam=0.01
    )
    samples = sentence(6, 1).samples.astype(np.int16)
    assert set(streamed(stream, samples, 4000)) <= {"ma", "ki"}
    assert "lost every path" in caplog.text


@pytest.mark.parametrize(
    "samples", [np.zeros((9, 2)), [np.nan], [3000.0], [1 << 20], b"\0\0", np.zeros(9, np.uint8)]
)
def test_bad_samples_are_refused_and_the_stream_goes_on(system, samples):
    stream, good = Stream(*system, beam=BEAM), sentence(3, 2).samples.astype(np.int16)
    with pytest.raises(hsmm_fst.InputError, match="samples must"):
        stream.accept(samples)
    assert streamed(stream, good, 4000) == whole(*system, good, RATE)


def test_another_model_and_an_impossible_rate_are_refused(system):
    with pytest.raises(hsmm_fst.InputError, match="another model"):
        Stream(random_model(0), system[1])
    with pytest.raises(hsmm_fst.InputError, match="rate must"):
        Stream(*system, rate=16)
