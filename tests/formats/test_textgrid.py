import pytest
from praatio import textgrid as praatio

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.textgrid import Interval, Tier, read_textgrid, write_textgrid
from tests.damage import refusals

WORDS = (Interval(0.25, 0.5, 'say "ɑ"'), Interval(0.5, 1.0, "#[x]\\!"), Interval(1.5, 10.0, "7"))
TIERS = [Tier("Аня", WORDS), Tier("blank", ())]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.TextGrid"


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_reading_whole_and_damaged(path, form, encoding):
    grid = praatio.Textgrid()
    grid.addTier(praatio.PointTier("tones", [(0.3, "H*")], 0, 20))
    for tier in TIERS:
        grid.addTier(praatio.IntervalTier(tier.name, list(tier.intervals), 0, 20))
    grid.save(str(path), form, includeBlankSpaces=True)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert read_textgrid(path) == TIERS
    assert refusals(path, read_textgrid, 200)


def test_written_tiers_have_no_gaps(path):
    write_textgrid(path, TIERS, 20)
    grid = praatio.openTextgrid(str(path), includeEmptyIntervals=True, reportingMode="error")
    blanks = [(0, 0.25, ""), (1, 1.5, ""), (10, 20, "")]
    assert [tuple(entry) for entry in grid.getTier("Аня").entries] == sorted([*WORDS, *blanks])
    assert [tuple(entry) for entry in grid.getTier("blank").entries] == [(0, 20, "")]


def test_overlaps_and_labels_that_look_like_syntax(path):
    label = 'item [2]:\nxmin = 3 "IntervalTier"'
    write_textgrid(path, [Tier("t", [(0, 0.1 + 0.2, label), (0.29, 1.01, "b")])], 1)
    assert read_textgrid(path) == [Tier("t", ((0, 0.3, label), (0.3, 1.01, "b")))]


def test_cut_off_and_binary_files(path):
    write_textgrid(path, TIERS[:1], 20)
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match=r"TextGrid:\d+: .*ends too early"):
        read_textgrid(path)
    path.write_bytes(b"ooBinaryFile\x08TextGrid\0\0")
    with pytest.raises(InputError, match="binary TextGrid"):
        read_textgrid(path)
