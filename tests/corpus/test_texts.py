import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.texts import read_texts
from tests.damage import refusals
from tests.sounds import write_files

TEXTS = {"u1": ("so", "we", "met"), "u2": ()}


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"a": "u1 so we met\nu2"}, "a"),
        ({"a": "<s> so we met </s> (u1)\n(u2)"}, "a"),
        ({"d/text": "u1 so we met\nu2"}, "d"),
        ({"d/u1.wav": b"", "d/u1.lab": "so we\nmet", "d/u2.wav": b"", "d/u2.txt": ""}, "d"),
    ],
)
def test_forms(tmp_path, caplog, files, name):
    assert (read_texts(write_files(tmp_path, files) / name), caplog.text) == (TEXTS, "")
    assert name == "d" or refusals(tmp_path / name, read_texts, 60)


def test_a_first_word_never_silently_becomes_an_id(tmp_path, caplog):
    path = write_files(tmp_path, {"a": "so we met\n\nand left"}) / "a"
    read_texts(path)
    assert "taking 'so', 'and' for ids; if the lines have no ids, give --no-ids" in caplog.text
    assert read_texts(path, ids=False) == {"1": TEXTS["u1"], "3": ("and", "left")}
    path.write_text("so we met\nso we left")
    with pytest.raises(InputError, match=r"'so' is repeated.*--no-ids"):
        read_texts(path)
    path.write_text("1\n00:00:01,000 --> 00:00:02,000\nhello")
    with pytest.raises(InputError, match="timed text"):
        read_texts(path)
