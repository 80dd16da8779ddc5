import pynini
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.symbols import read_symbols, write_symbols
from tests.damage import refusals

SYMBOLS = ["<eps>", "#0", "", '"a\\[', "ʃ", "7"]


def test_openfst_reads_our_table_and_we_read_it_back(tmp_path):
    write_symbols(tmp_path / "words.txt", SYMBOLS)
    theirs = dict(pynini.SymbolTable.read_text(tmp_path / "words.txt"))
    assert theirs == {label: name for label, name in enumerate(SYMBOLS) if name}
    assert read_symbols(tmp_path / "words.txt") == SYMBOLS
    assert refusals(tmp_path / "words.txt", read_symbols) > 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0\nb 0", ":2: 0 already"),
        ("a -1", ":1: expected"),
        ("a 2000000000", "large"),
        ("", "empty"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "words.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_symbols(tmp_path / "words.txt")
