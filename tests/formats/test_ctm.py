from hsmm_fst.formats.ctm import CtmEntry, write_ctm


def test_entries_are_sorted_and_neighbours_touch(tmp_path):
    entries = [CtmEntry("r", 0.1008, 0.2, "#ж", 0.5), CtmEntry("r", 0.0004, 0.1004, '"a"')]
    write_ctm(tmp_path / "a.ctm", entries)
    lines = (tmp_path / "a.ctm").read_text("utf-8").splitlines()
    assert lines == ['r 1 0.000 0.101 "a"', "r 1 0.101 0.200 #ж 0.500"]
