import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.skipped import report_skipped


def test_the_list_is_written_and_later_removed(tmp_path, caplog):
    path = tmp_path / "skipped.txt"
    report_skipped(3, [("b", "two\nlines"), ("a", "empty"), ("a", "empty")], path)
    assert path.read_text() == "a\tempty\nb\ttwo lines\n"
    assert f"3 utterances done, 2 skipped; the list is in {path}" in caplog.text
    report_skipped(5, [], path)
    assert not path.exists()


def test_no_success_is_an_error_with_each_cause(tmp_path):
    with pytest.raises(InputError, match=r"no utterance succeeded.*; a: empty, c: huge$"):
        report_skipped(0, [("a", "empty"), ("b", "empty"), ("c", "huge")], tmp_path / "skipped.txt")
