from hsmm_fst.formats.ctm import CtmEntry, read_ctm, write_ctm
from tests.damage import refusals


def test_a_ctm_is_read_back_or_refused_in_one_line(tmp_path):
    path, entries = tmp_path / "a.ctm", [CtmEntry("r", 0.25, 0.5, "#ж"), CtmEntry("r", 1, 2, "a")]
    write_ctm(path, entries)
    assert list(read_ctm(path)) == entries
    assert refusals(path, lambda damaged: list(read_ctm(damaged))) > 50
