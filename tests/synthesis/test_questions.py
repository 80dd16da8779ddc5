import re

import numpy as np
import pytest

from hsmm_fst import InputError
from hsmm_fst.formats.hts_labels import Label, central_phone, read_labels, write_labels
from hsmm_fst.formats.hts_questions import Question, read_questions
from hsmm_fst.synthesis.questions import QuestionSet


def test_answers_equal_regular_expressions_on_bytes():
    random = np.random.default_rng(0)

    def text(letters, longest):
        return "".join(random.choice(list(letters), random.integers(longest)))

    questions = [Question("", (text("ab[я**?", 7), text("ab*", 7))) for _ in range(200)]
    questions.append(Question("longer than a word", ("*" + "a" * 70 + "?",)))
    labels = [text("aab[я", 9) for _ in range(100)] + ["a" * 70, "b" + "a" * 71]

    def matches(pattern, label):
        expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
        return re.fullmatch(expression.encode(), label.encode())

    expected = [[any(matches(p, x) for p in q.patterns) for q in questions] for x in labels]
    assert 0.1 < np.mean(expected) < 0.9
    assert QuestionSet(questions).answers(labels).tolist() == expected
    assert QuestionSet([]).answers(labels).shape == (len(labels), 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_question_files_in_their_several_styles(tmp_path, encoding):
    text = (
        """RO 0\r\nQS "C-a"\t{*-a+*,*-a'+*}\r\n\r\nQS 'я' { "*,*", "x^*" }\r\nQS N<=1 {*-1} # n"""
    )
    (tmp_path / "q.hed").write_bytes(text.encode(encoding))
    assert read_questions(tmp_path / "q.hed") == (
        ("C-a", ("*-a+*", "*-a'+*")),
        ("я", ("*,*", "x^*")),
        ("N<=1", ("*-1",)),
    )


def test_labels_keep_their_times_and_states_are_joined(tmp_path):
    labels = [Label("x^x-pau+a=b", 0.0, 0.25), Label("x^pau-a+b=x")]
    write_labels(tmp_path / "a.lab", labels)
    assert read_labels(tmp_path / "a.lab") == labels
    assert [central_phone(label.context) for label in labels] == ["pau", "a"]
    (tmp_path / "b.lab").write_text("0 50000 a[2] a\n50000 100000 a[3]\n100000 200000 a[2]\n")
    assert read_labels(tmp_path / "b.lab") == [("a", 0, 0.01), ("a", 0.01, 0.02)]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_labels, "\n", "has no labels"),
        (read_labels, "a\nsome plain words", ":2: is not an HTS label"),
        (read_labels, "9 3 a", "ends before it starts"),
        (read_questions, 'QS "a" {*a', ":1: write a question"),
        (read_questions, "plain words", "has no questions"),
    ],
)
def test_mistakes_are_named(tmp_path, read, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "file")
