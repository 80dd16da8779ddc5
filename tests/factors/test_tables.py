from pathlib import Path

import numpy as np
import pytest

from hsmm_fst import InputError
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.factors.tables import Span, read_labels
from hsmm_fst.factors.values import Factor
from tests.sounds import write_files

CLEAN = "utterance,room,snr\n007,café,1.5\nb,hall,-3\nc,,NA\n"


def read(folder, files, *names):
    write_files(folder, files)
    rows = ("007", "ann", "r", 0.0, 2.0), ("b", "ann", "r", 2.0, 4.0), ("c", "bob", "s", 0.0, None)
    utterances = tuple(Utterance(key, who, (), None, *rest) for key, who, *rest in rows)
    return read_labels(Corpus(Path(folder), utterances), names)


@pytest.mark.parametrize(
    "table",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "sep=;\nUtterance ID;Room;SNR\n7;Café;1,50\nb;hall;−3\n;;\nc;;#N/A\n",
        'Our rooms, by id\n,,,\n,"SNR ",utterance,room\n,1.5E+00,007, café\n,-3.0,b,"hall"\n,,c\n',
        CLEAN + CLEAN,
        CLEAN.replace("1.5", "１．５").replace("-3", "(3)"),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, table):
    found = read(tmp_path, {"factors.csv": table}, "room", "snr")
    assert found["room"].whole == {"007": "café", "b": "hall"}
    assert found["snr"].whole == {"007": 1.5, "b": -3}


def test_labels_of_speakers_utterances_and_phones(tmp_path):
    files = {
        "spk2mood": "ann calm\nbob cross\n",
        "utt2mood": "b glad\n",
        "mood.ctm": "r 1 2.5 0.5 sad\n",
        "factors.csv": "speaker,age,start,end\nann,30,,\nbob,40,1,2\n",
    }
    found = read(tmp_path, files, "mood", "age", "rate")
    assert found["mood"].whole == {"007": "calm", "b": "glad", "c": "cross"}
    assert found["mood"].spans == {"b": [Span(2.5, 3.0, "sad")]}
    assert (found["age"].whole, found["age"].spans) == ({"007": 30, "b": 30}, {"c": [(1, 2, 40)]})
    assert found["rate"] is None


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("utt2rooms", "b hall", "no utt2room.*did you mean 'rooms'"),
        ("utt2room", "b hall\nb shed", "utt2room:2: .*another label than line 1"),
        ("utt2room", "x hall", "utt2room: gives no utterance"),
        ("room.ctm", "r 1 0.5 hall", "room.ctm:1: expected"),
        ("room.ctm", "r 1 0:01 2 hall", "room.ctm:1: .*give seconds"),
        ("factors.csv", "b,hall\n", "csv:1: has no header"),
        ("factors.csv", "id,room,Room\nb,1,2\n", "csv:1: has two columns"),
        ("factors.csv", "id,room\nb,1,5\n", "csv:2: does not fit the header"),
        ("factors.csv", 'id,room\nb,"hall\nc,shed\n', "csv:.: does not fit the header"),
        ("factors.csv", 'id,room\nb,"1,234"\n', "csv:2: '1,234' is ambiguous"),
        ("factors.csv", "id;room\nb;1,5\nc;1.200\n", "csv:3: '1.200' is ambiguous"),
        ("factors.csv", "id,room\nb,#REF!\n", "csv:2: holds the error #REF!"),
    ],
)
def test_bad_labels_get_one_line(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, {name: text}, "room")


def asked(values):
    factor = Factor.of("x", [value for value in values if value is not None])
    moments = np.array([[[1.0, n // 5, (n // 5) ** 2 + 1]] for n in range(len(values))])
    return list(factor.questions(factor.codes(values), moments).values())


def test_numbers_are_ordered_and_words_are_not():
    assert asked([10.0, 9.0, -3.0]) == ["x ≤ -3", "x ≤ 9"]
    assert asked([1.0, 2.0, "clean"]) == ["x ≤ 1", "x ≤ 2", "x > 1"]
    assert asked(["f", "m", None]) == ["x is (missing)", "x is f", "x is m"]
    assert len(asked([*"abcd"])) == 2**3 - 1
    assert asked(["same", "same"]) == []


def test_many_words_are_clustered_and_many_numbers_binned():
    assert "x is a or b or c or d or e" in asked([*"abcdefghij"])
    numbers = np.arange(1000.0).tolist()
    assert np.bincount(Factor.of("x", numbers, 4).codes(numbers)).tolist() == [0, *[250] * 4]
