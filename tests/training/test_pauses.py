from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.base.parallel import Workers
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.phones import Branches
from hsmm_fst.training.expectation import Expectation
from hsmm_fst.training.statistics import ModelStatistics
from tests.sampled import SETTINGS, load, sample_corpus


def with_another_reading(example):
    """Its first word may also be read as that word five times over."""
    words, later = example.words, np.arange(5, len(example.words) + 4)
    branches = Branches(
        np.r_[np.full(6, words[0]), words[1:]],
        np.r_[0, 0, 1, 2, 3, 4, later],
        np.r_[5, 1, 2, 3, 4, 5, later + 1],
        np.ones(len(words) + 5),
    )
    return replace(example, branches=branches)


def test_readings_that_were_not_said_do_not_count_as_words(tmp_path):
    folder = sample_corpus(tmp_path, 20)
    settings = SETTINGS | {"outputs": {"mixtures": 1}, "iterations": 3, "triphones": False}
    model = hsmm_fst.train(folder, folder / "lexicon.txt", config=settings, jobs=1)
    data = load(folder)
    expectation = Expectation(model, data.lexicon, np.inf, model.durations.tables(Limits(1e6)))
    branched = replace(data, examples=tuple(map(with_another_reading, data.examples)))
    plain, found = (
        expectation.collect(partial(ModelStatistics, model), each, Workers())[0].pauses
        for each in (data, branched)
    )
    assert plain[1] == pytest.approx(sum(len(example.words) for example in data.examples), 1e-3)
    assert 0 < plain[0] < plain[1]
    assert found == pytest.approx(plain, 1e-3)
