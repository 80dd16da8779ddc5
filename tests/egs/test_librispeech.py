"""The LibriSpeech recipe's preparation, on a made-up corpus and made-up books."""

import subprocess
import sys
from pathlib import Path

import pytest

import hsmm_fst
from egs.librispeech.local import prepare, prune

READ = "the quiet miller walked along the river until he found a boat"
BOOKS = {
    "1.html": "<p>Mr. Blorvin didn\u2019t see the <i>caf\xe9</i>.<p>It was 1850! Was it &amp; so",
    "2.txt": f"Chapter one. {READ.capitalize().replace(' until', ', until')}. Zebras ran.",
    "3.txt": "Terms\n*** START OF THE PROJECT GUTENBERG EBOOK X ***\nThe miller\nwas old.\n\n"
    "*** END OF THE PROJECT GUTENBERG EBOOK X ***\nLicence",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    for part in prepare.PARTS.values():
        for speaker in "19", "1970":
            (chapter := tmp_path / "a corpus" / part / speaker / "5").mkdir(parents=True)
            lines = [f"{speaker}-5-{n:04} {part.split('-')[0].upper()} WORDS" for n in range(9)]
            lines[4] += f" {READ.upper()}" * (part == "test-clean")
            (chapter / f"{speaker}-5.trans.txt").write_text("\n".join(lines) + "\n\n")
    (tmp_path / "books").mkdir()
    for name, text in BOOKS.items():
        (tmp_path / "books" / name).write_text(text, "utf-8")

    def main(*options, corpus="a corpus", books="books"):
        folders = (str(tmp_path / name) for name in (corpus, books, "out"))
        monkeypatch.setattr(sys, "argv", ["prepare.py", *folders, *options])
        prepare.main()
        return lambda name: (tmp_path / "out" / name).read_text("utf-8").splitlines()

    return main


def test_the_data_the_text_and_the_lexicon(run):
    lines = run()
    assert [len(lines(f"{split}/text")) for split in prepare.PARTS] == [18, 14, 14]
    assert [line.split()[1] for line in lines("dev/utt2spk")] == ["19"] * 7 + ["1970"] * 7
    assert lines("train/text")[0] == "19-5-0000 train words"
    assert lines("train/wav.scp")[0].endswith("/a corpus/train-clean-5/19/5/19-5-0000.flac")
    assert sorted(lines("books.txt")) == ["1.html", "3.txt"]  # test was read from the other
    assert sorted(lines("sentences.txt")) == [
        "mister blorvin didn't see the cafe",
        "the miller was old",
        "was it so",
    ]
    lexicon = lines("lexicon.txt")
    assert {"the\tDH AH", "the\tDH IY", "train\tT R EY N"} <= set(lexicon)
    assert any(line.startswith("blorvin\tB L ") for line in lexicon)
    assert not {"dev", "test", "zebras"} & {line.split()[0] for line in lexicon}


def test_whole_splits_and_the_words_of_most_books(run):
    lines = run("--whole", "--vocabulary=4")
    assert len(lines("dev/text")) == len(lines("test/text")) == 18
    assert {line.split()[0] for line in lines("lexicon.txt")} == {"train", "words", "the", "was"}


@pytest.mark.parametrize(
    ("folder", "cause"), [("corpus", "has no SPEAKER"), ("books", "no usable")]
)
def test_a_wrong_folder_is_named(run, folder, cause):
    with pytest.raises(SystemExit, match=f"missing.* {cause}"):
        run(**{folder: "missing"})


def test_the_pruned_model_sums_to_one_after_every_history(tmp_path):
    text, whole, small = (tmp_path / name for name in ("text", "whole.arpa", "small.arpa"))
    text.write_text("a b c\na b d\na b c a\nb d\nc a d b\n")
    hsmm_fst.estimate_lm(text, whole, ids=False)
    prune.write(small, prune.read(whole, prune.frequent(text, 2)))
    rows = [line.split("\t") for line in small.read_text().splitlines() if "\t" in line]
    model = {tuple(row[1].split()): (float(row[0]), float([*row, 0][2])) for row in rows}
    assert ("a", "b", "c") in model and ("a", "b", "d") not in model

    def log_p(*ngram):
        if ngram in model:
            return model[ngram][0]
        return model.get(ngram[:-1], (0, 0))[1] + log_p(*ngram[1:])

    for history in model:
        total = sum(10 ** log_p(*history[-2:], word) for word in [*"abcd", "</s>"])
        assert total == pytest.approx(1, abs=1e-4)


def test_books_come_from_a_mirror_and_only_once(tmp_path):
    (tmp_path / "list").write_text("11\n1342\n")
    script = """
        source "$1"; work=$PWD; unset GUTENBERG_MIRROR
        curl() { echo "$4" | tee "$3"; }
        sleep() { :; }
        download_books list; download_books list
    """
    common = Path(prepare.__file__).parents[2] / "common.sh"
    asked = subprocess.check_output(["bash", "-c", script, "run.sh", common], cwd=tmp_path)
    assert asked.decode().split() == [
        "https://gutenberg.pglaf.org/cache/epub/11/pg11.txt",
        "https://gutenberg.pglaf.org/cache/epub/1342/pg1342.txt",
    ]
    assert sorted(path.name for path in (tmp_path / "books").iterdir()) == ["11.txt", "1342.txt"]
