"""Training says when it reaches a limit of its own."""

import pytest

import hsmm_fst
from hsmm_fst.search import forward_backward
from tests import speech

QUICK = {"iterations": 1, "lda": False, "triphones": False, "start": "flat"}


def test_an_utterance_that_outgrows_the_memory_is_not_said_to_have_no_path(tmp_path, monkeypatch):
    speech.make_corpus(tmp_path, 2, speakers=1)
    monkeypatch.setattr(forward_backward, "_FIRST_CELLS", 100)
    monkeypatch.setattr(forward_backward, "_MOST_CELLS", 400)
    with pytest.raises(hsmm_fst.InputError, match=r"u000: aligning it needs over .* of memory"):
        hsmm_fst.train(tmp_path / "data", tmp_path / "lexicon.txt", config=QUICK)


@pytest.mark.parametrize(("beam", "warns"), [(600, False), (1000, True)])
def test_a_beam_over_the_widest_gets_a_warning(tmp_path, caplog, beam, warns):
    speech.make_corpus(tmp_path, 2, speakers=1)
    hsmm_fst.train(tmp_path / "data", tmp_path / "lexicon.txt", config=QUICK | {"beam": beam})
    assert ("its widest beam, 600, in place of 1000" in caplog.text) == warns
