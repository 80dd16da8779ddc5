import pytest

from hsmm_fst.base.weights import Beams
from hsmm_fst.evaluation.narrowing import Heard, narrowest

WIDE = Beams(16.0, 10_000)
SAID = {str(n): ("right",) for n in range(1000)}


def heard(spoilt=0, mended=0, altered=0, lost=0):
    """The wide search has the first 200 words wrong."""
    words = ["right"] * mended + ["other"] * altered + ["wrong"] * (200 - mended - altered + spoilt)
    words += ["right"] * (len(SAID) - len(words))
    return Heard({key: (word,) for key, word in zip(SAID, words, strict=True)}, lost)


@pytest.mark.parametrize(
    "harm",
    [{"spoilt": 5}, {"spoilt": 20, "mended": 20}, {"altered": 40}, {"lost": 1}],
    ids=["more errors", "as many errors by luck", "other errors", "a lost path"],
)
def test_it_stops_before_each_kind_of_harm(harm):
    tried = []

    def search(beams):
        tried.append(beams)
        return heard(**harm) if beams.beam < 11 or beams.max_active < 1000 else heard()

    found = narrowest(search, WIDE, SAID)
    assert found == Beams(11.5, 1300) and found in tried and len(tried) == 7


def test_changes_that_are_few_and_go_both_ways_are_no_harm():
    found = narrowest(lambda b: heard() if b == WIDE else heard(spoilt=7, mended=4), WIDE, SAID)
    assert found == Beams(8.9, 280)


def test_the_wide_search_stays_if_nothing_else_will_do():
    assert narrowest(lambda b: heard(spoilt=0 if b == WIDE else 9), WIDE, SAID) == WIDE
