import gzip
import math
import random
from array import array

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats import arpa, text
from hsmm_fst.formats.arpa import read_arpa, write_arpa
from hsmm_fst.formats.arpa_blocks import BlockParser
from tests.damage import refusals
from tests.ngrams import ragged_arpa, table

CLEAN = """\\data\\
ngram 1=5
ngram 2=3

\\1-grams:
-99\t<s>\t-0.5
-1\t</s>\t0
-2\t<unk>\t0
-0.5\té\t-0.25
-0.75\t\\b#\t0

\\2-grams:
-0.125\té \\b#
-0.25\t<s> é
-0.5\t\\b# </s>

\\end\\
"""
EXPECTED = {
    (): (0, 0),
    ("<s>",): (-math.inf, -0.5),
    ("</s>",): (-1, 0),
    ("<unk>",): (-2, 0),
    ("é",): (-0.5, -0.25),
    ("\\b#",): (-0.75, 0),
    ("<s>", "é"): (-0.25, 0),
    ("é", "\\b#"): (-0.125, 0),
    ("\\b#", "</s>"): (-0.5, 0),
}
PROSE = "Beginning of data mark: \\data\\\nngram 1=nr\n\\1-grams:\np_1 wd_1\nend mark: \\end\\\n"
THIRD = CLEAN.replace("2=3\n", "2=3\nngram 3=0\n")
FORMS = {
    "clean": CLEAN,
    "prose": PROSE + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "spaces in the counts": CLEAN.replace("ngram 1=", "ngram  1 =  "),
    "trailing spaces": CLEAN.replace("\n", " \t\n").replace("\t", "  "),
    "no blank lines": CLEAN.replace("\n\n", "\n").rstrip(),
    "no back-off weight": CLEAN.replace("\t0\n", "\n"),
    "empty top order": THIRD.replace("\\end", "\\3-grams:\n\\end"),
    "empty top order without a heading": THIRD,
    "minus infinity": CLEAN.replace("-99", "-inf"),
    "capital marks": CLEAN.replace("unk>", "UNK>").replace("s>", "S>"),
}


@pytest.fixture(autouse=True, params=["by lines", "by blocks"])
def reader(request, monkeypatch):
    """Each test also runs as on a large file, with blocks of a line or two."""
    if request.param == "by blocks":
        monkeypatch.setattr(arpa, "_LARGE", 0)
        monkeypatch.setattr(arpa, "_BATCH", 5)
        monkeypatch.setattr(arpa, "read_line_blocks", small_blocks)


def small_blocks(path, encoding):
    for first, block in text.read_line_blocks(path, encoding):
        lines = block.split("\n")
        yield from ((first + n, "\n".join(lines[n : n + 2])) for n in range(0, len(lines), 2))


def read(tmp_path, content, encoding=None):
    path = tmp_path / "lm"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_arpa(path, encoding)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_model(tmp_path, form):
    assert table(read(tmp_path, FORMS[form])) == EXPECTED


def test_a_code_page_needs_its_name(tmp_path):
    assert table(read(tmp_path, CLEAN.encode("cp1252"), "cp1252")) == EXPECTED
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path, CLEAN.encode("cp1252"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2=3", "2=4", "lm:12: the header promises 4 2-grams but there are 3"),
        ("1=5", "1=999999999999", "promises 999999999999 1-grams"),
        ("ngram 2=3\n", "", r"lm:11: expected \\end"),
        ("\\data\\", "", "not an ARPA model"),
        ("-0.75", "-0,75", "lm:10: expected a log probability"),
        ("-0.75", "0.75", "lm:10: .* probability above 1"),
        ("-0.75", "nan", "lm:10: .* not a logarithm"),
        ("<s> é", "<s> c", "lm:14: the word 'c' has no 1-gram"),
        ("</s>", "z", "no 1-gram </s>"),
    ],
)
def test_mistakes_name_their_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize("end", ["\n\\1-", "\t-0.25", " \\b#", "\\end"])
def test_a_file_cut_short_says_so(tmp_path, end):
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, CLEAN[: CLEAN.index(end)])


def test_ngrams_without_a_history_are_skipped(tmp_path, caplog):
    text = THIRD.replace("3=0", "3=2").replace("\\end", "\\3-grams:\n-1 é é é\n-1 <s> é é\n\\end")
    assert table(read(tmp_path, text)) == EXPECTED | {("<s>", "é", "é"): (-1, 0)}
    assert "skipped 1 3-grams" in caplog.text


def test_of_repeated_ngrams_the_most_probable_stays(tmp_path, caplog):
    text = CLEAN.replace("1=5", "1=6").replace("-1\t", "-3\te\u0301\n-1\t")
    assert table(read(tmp_path, text)) == EXPECTED
    assert "lm:7: skipped 1 1-grams that repeat" in caplog.text


def test_a_no_break_space_does_not_end_a_word(tmp_path):
    assert "10\xa0000" in read(tmp_path, CLEAN.replace("é", "10\xa0000")).words


@pytest.mark.parametrize("name", ["out.arpa", "out.arpa.gz"])
def test_round_trip(tmp_path, name):
    write_arpa(tmp_path / name, read(tmp_path, CLEAN))
    assert table(read_arpa(tmp_path / name)) == EXPECTED
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_damage_is_refused_or_harmless(tmp_path):
    (tmp_path / "lm").write_text(CLEAN, encoding="utf-8")
    assert refusals(tmp_path / "lm", read_arpa) > 150


def test_a_kenlm_binary_file_says_what_to_give_instead(tmp_path):
    with pytest.raises(InputError, match=r"KenLM binary .* give the ARPA file"):
        read(tmp_path, b"mmap lm http://kheafield.com/code format version 5\n\0\0\0\0\x80?")


def test_ngrams_in_any_order_are_read_as_written(tmp_path):
    ragged_arpa(tmp_path / "sorted", 0, 4)
    sections = [part.splitlines() for part in (tmp_path / "sorted").read_text().split("\n\n")]
    expected = {(): (0, 0)}
    for lines in sections[1:-1]:
        lines[1:] = random.Random(0).sample(lines[1:], len(lines) - 1)
        for log_prob, words, *backoff in (line.split("\t") for line in lines[1:]):
            values = float(log_prob), float(*backoff)
            expected[tuple(words.split())] = pytest.approx(values, rel=1e-7)
    model = read(tmp_path, "\n".join(line for lines in sections for line in lines))
    assert table(model) == expected
    assert model.find(model.history[1:], model.word[1:]).tolist() == [*range(1, len(expected))]


def test_the_block_parser_reads_numbers_as_python_does_or_leaves_them():
    rng, parser = random.Random(0), BlockParser(["a", "ab", "b\xa0"])
    forms = "%r", "%g", "%.4f", "%.25f", "%e", "%E", "%d"
    plain = [form % -(10 ** rng.uniform(-12, 21)) for form in forms for _ in range(50)]
    plain += ["-inf", "-.5", "1.", "-0"]
    odd = ["".join(rng.choices("-+.eE019inf_", k=rng.randint(1, 5))) for _ in range(3000)]
    for number in plain + odd:
        rows = parser.parse(7, f"\n {number}\tab  a {number} ", 2)
        assert rows or number not in plain
        if rows:
            assert rows.values.tolist() == [[array("f", [float(number)])[0]] * 2]
            assert (rows.lines.tolist(), rows.words.tolist()) == ([8], [[1, 0]])
    for line in ("-1 a", "-1 a b", "-1 a abc", "-1 a b\xa0", "-1 a a 0 0", "\\end\\"):
        assert parser.parse(1, line, 2) is None
