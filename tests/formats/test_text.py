import gzip
import unicodedata

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats import text
from hsmm_fst.formats.text import read_lines, read_text
from hsmm_fst.formats.transcripts import read_transcripts, write_transcripts
from tests.damage import refusals

CLEAN = 'a café мой\nb #1 [x] \\ "q"\nc\n'
WORDS = {"a": ("café", "мой"), "b": ("#1", "[x]", "\\", '"q"'), "c": ()}
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "blank lines": CLEAN.replace("\n", "\n \n\n").encode(),
    "tabs and spaces": CLEAN.replace(" ", " \t\xa0 ").encode(),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "joined files": CLEAN.replace("\nb", "\n\ufeffb").encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "text"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", [None, "cp1251"])
def test_every_unicode_form_reads_the_same(file, form, encoding):
    file.write_bytes(FORMS[form])
    assert read_transcripts(file, encoding) == WORDS


@pytest.mark.parametrize("block", [5, 6, 7, 16])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_may_end_anywhere(file, monkeypatch, block, encoding):
    monkeypatch.setattr(text, "_BLOCK", block)
    file.write_bytes("one\r\n\r\nмои\u0306 e\u0301\r\nlast".encode(encoding))
    assert list(read_lines(file)) == [(1, "one"), (3, "мой é"), (4, "last")]
    assert read_text(file) == "one\n\nмой é\nlast"


def test_a_code_page_needs_the_flag(file):
    file.write_bytes("a one\nb два\n".encode("cp1251"))
    assert read_transcripts(file, "cp1251")["b"] == ("два",)
    with pytest.raises(InputError, match=r"text:2: .*--encoding"):
        read_transcripts(file)
    with pytest.raises(InputError, match="unknown encoding 'rot13'"):
        read_transcripts(file, "rot13")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(b"a\n" + b"x" * (text.MAX_LINE + 1), ":2: line of over", id="long"),
        pytest.param(b"a\nb\0\0c", ":2: holds binary", id="binary"),
        pytest.param(FORMS["gzip"][:-9], "gzip", id="gzip"),
        pytest.param(("a" + "\u0301\u0323" * 600).encode(), "accents", id="accents"),
        pytest.param(b"a x\na y", ":2: the id 'a' is repeated", id="repeated"),
    ],
)
def test_refusals(file, content, message):
    file.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_transcripts(file)


def test_missing_files_and_folders(file):
    with pytest.raises(InputError, match="no such file"):
        read_text(file)
    with pytest.raises(InputError, match="is a folder"):
        read_text(file.parent)


def test_transcripts_are_written_sorted(file):
    write_transcripts(file, dict(reversed(WORDS.items())))
    assert file.read_bytes() == CLEAN.encode()


@pytest.mark.parametrize("form", ["bom", "utf-16", "utf-32", "gzip"])
def test_damaged_text(file, form):
    file.write_bytes(FORMS[form])
    assert refusals(file, read_transcripts)
