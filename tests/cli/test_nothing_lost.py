"""Every command that writes, with its inputs or an edited earlier result in the way."""

import gzip
import os
import resource
import shutil
import signal
import tempfile
from pathlib import Path

import click
import pytest

from hsmm_fst.base.output import atomic_file, write_text
from hsmm_fst.base.ownership import KEPT
from hsmm_fst.cli.main import group, main
from tests.runs import QUICK, run_until
from tests.speech import LEXICON, make_corpus

RELEASED = Path(__file__).parents[1] / "released"
ARK = "decoded/lat.ark"
# A command without its --out, and the inputs that it reads besides those that it names.
DATA = "data/wav.scp data/text data/utt2spk audio/u000.wav"
GRAPH = "graph/HCLG.fst graph/graph.npz graph/words.txt"
LATTICES = "decoded/words.txt decoded/lat.ark.durations"
FILE_WRITERS = {
    "train data --lexicon lexicon.txt --config quick.toml": DATA,
    "train audio --graphemes --config quick.toml": "audio/u000.lab audio/u000.wav",
    "adapt model data --graph graph": f"{DATA} {GRAPH}",
    "lm data/text --lexicon lexicon.txt": "",
    "export-graph graph": GRAPH,
    f"lattice ctm {ARK}": LATTICES,
    f"lattice prune {ARK} --beam 2": LATTICES,
    f"lattice convert {ARK} --text": LATTICES,
    f"lattice rescore {ARK} --old-lm lm.arpa --new-lm new.arpa": LATTICES,
    f"lattice draw {ARK} u000": LATTICES,
    "plot alignment audio/u000.wav aligned/u000.TextGrid": "",
    "plot durations model a --ctm aligned/phones.ctm": "",
    "plot speech voice --labels labels/a.lab": "",
    "speak voice --labels labels/a.lab": "",
    "voice adapt own.voice data": DATA,
    "voice export voice": "",
    "voice train data --lexicon lexicon.txt": DATA,
}
FOLDER_WRITERS = [
    "align model data --lexicon lexicon.txt --subtitles srt",
    "align model audio",
    "augment data --noise white --snr 10",
    "decode model graph data --lattices",
    "decode-scores graph scores/loglikes.scp --lattices",
    "features data",
    "graph model --lm lm.arpa",
    "import-graph kaldi/HCLG.fst --words graph/words.txt",
    f"lattice export {ARK} --format fst",
    f"lattice export {ARK} --format slf",
    "loglikes model data",
    "rescore-nbest model decoded data",
    "speak voice --labels labels",
]


@pytest.fixture(scope="module")
def project(speech_model_file, tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    corpus = make_corpus(tmp_path_factory.mktemp("corpus"), 3, speakers=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        shutil.copytree(corpus.folder / "s0", "audio")
        shutil.copy(speech_model_file, "model")
        shutil.copy(RELEASED / "1/voice", "voice")
        write_text("data/wav.scp", "".join(f"{key} audio/{key}.wav\n" for key in corpus.truth))
        write_text("data/text", corpus.lexicon.with_name("text").read_text())
        write_text("data/utt2spk", "".join(f"{key} s\n" for key in corpus.truth))
        write_text("lexicon.txt", LEXICON)
        write_text("quick.toml", QUICK)
        write_text("labels/a.lab", "x^x-pau+a=x\nx^pau-a+pau=x\npau^a-pau+x=x\n")
        for line in (
            "lm data/text --order 1 --out lm.arpa",
            "lm data/text --order 2 --out new.arpa",
            "graph model --lm lm.arpa --unrolled --out graph",
            "export-graph graph --out kaldi/HCLG.fst",
            "decode model graph data --lattices --out decoded",
            "align model data --out aligned",
            "loglikes model data --out scores",
            "voice train data --lexicon lexicon.txt --out own.voice",
        ):
            main(line.split())
    return root


@pytest.fixture
def here(project, tmp_path, monkeypatch):
    """A copy, in which what we wrote still has our stamps: they must not excuse an input."""
    monkeypatch.chdir(shutil.copytree(project, tmp_path / "copy"))


def contents(folder="."):
    files = (file for file in Path(folder).rglob("[!.]*") if file.is_file())
    return {file: file.read_bytes() for file in files}


def named(line):
    return [word for word in line.split()[1:] if Path(word).exists()]


def writers(command, name=""):
    if isinstance(command, click.Group):
        for each in command.list_commands(None):
            yield from writers(command.get_command(None, each), f"{name} {each}".strip())
    elif any(parameter.name == "out" for parameter in command.params):
        yield name


def test_every_command_that_writes_is_listed():
    lines = [*FILE_WRITERS, *FOLDER_WRITERS]
    assert not [name for name in writers(group) if not any(s.startswith(f"{name} ") for s in lines)]


@pytest.mark.parametrize("line", FILE_WRITERS)
def test_an_input_as_the_output_file_is_refused(cli, here, line):
    before = contents()
    for path in *named(line), *FILE_WRITERS[line].split():
        assert Path(path).exists()
        result = cli(*line.split(), "--out", path)
        assert result.status == 1 and result.err.count("\n") == 1, (path, result.err)
        assert "would be lost" in result.err or "is a folder" in result.err
    assert contents() == before


@pytest.mark.parametrize("line", FOLDER_WRITERS)
def test_an_input_as_the_output_folder_survives(cli, here, line):
    for path in map(Path, named(line)):
        for out in {path, path.parent} - {Path()}:
            before = contents()
            cli(*line.split(), "--out", out)
            assert contents().items() >= before.items(), out


@pytest.mark.parametrize(
    ("line", "given", "name"),
    [
        ("align model data --lexicon {}", "lexicon.txt", "unknown.txt"),
        ("align {} data", "model", "u000.TextGrid"),
        ("augment data --noise {} --snr 9", "audio/u001.wav", "wav/u000.wav"),
        ("decode {} graph data --lattices", "model", "lat.ark"),
        ("decode-scores graph {}", "scores/loglikes.ark", "text"),
        ("features {}", "audio/u000.wav", "feats.ark"),
        ("graph model --lm {}", "lm.arpa", "words.txt"),
        ("import-graph {} --words graph/words.txt", "kaldi/HCLG.fst", "HCLG.fst"),
        ("lattice export {} --words decoded/words.txt --format slf", ARK, "u000.slf"),
        ("loglikes {} data", "model", "loglikes.scp"),
        ("rescore-nbest {} decoded data", "model", "nbest.txt"),
        ("speak {} --labels labels", "voice", "a.wav"),
        ("speak {} --labels labels", "voice", "skipped.txt"),
    ],
)
def test_an_input_that_is_named_like_a_result_is_refused(cli, here, line, given, name):
    write_text("new/augmented.txt", "")
    with atomic_file(path := Path("new", name)) as temporary:
        shutil.copyfile(given, temporary)
    before = contents()
    assert "is one of the inputs" in cli(*line.format(path).split(), "--out", "new").err
    assert contents() == before


@pytest.mark.parametrize("line", ["decode model graph audio", "rescore-nbest model decoded audio"])
def test_the_text_of_another_corpus_is_refused(cli, here, line):
    before = contents()
    assert "data/text: belongs to a corpus" in cli(*line.split(), "--out", "data").err
    assert contents() == before


@pytest.mark.parametrize("line", [*FILE_WRITERS, *FOLDER_WRITERS])
def test_edited_results_are_kept_and_others_replaced(cli, here, line):
    suffix = {"plot": ".svg", "speak": ".wav"}.get(line.split()[0], ".svg" * ("draw" in line))
    arguments = *line.split(), "--out", f"new/result{suffix * (line in FILE_WRITERS)}"
    assert cli(*arguments).status == 0
    # The first file stays ours, unless it is the only one. Training's work folder is no result.
    results = sorted(file for file in contents("new") if ".work" not in str(file))
    if line in FILE_WRITERS:  # the words beside a new archive are written only if there are none
        results = [file for file in results if file.name != "words.txt"]
    edited = results[len(results) > 1 :]
    for file in edited:
        with file.open("ab") as opened:
            opened.write(b"\n# corrected by hand\n")
    before = contents("new")
    result = cli(*arguments)
    assert result.status == 0 and str(edited[0].parent / KEPT / "1") in result.err, result.err
    kept = {file: data for file, data in contents("new").items() if KEPT in file.parts}
    assert kept == {file.parent / KEPT / "1" / file.name: before[file] for file in edited}
    assert all(file.read_bytes() != before[file] for file in edited)


def hidden(folder):
    """Temporary and working files. Stamps, where a file system needs them apart, are neither."""
    found = [*Path(folder).rglob(".*"), *Path(folder).rglob("*.work")]
    return [path for path in found if path.name != ".hsmm-fst"]


def test_finished_runs_leave_no_working_files(project):
    assert not hidden(project)


@pytest.mark.parametrize(
    "line",
    [
        "train data --lexicon lexicon.txt --config quick.toml --out new/model",
        "align model data --out new",
        "augment data --noise white --snr 10 --out new",
        "features data --out new",
        "loglikes model data --out new",
        "speak voice --labels labels/a.lab --out new/a.wav",
        "speak voice --labels labels --out new",
    ],
)
def test_a_finished_run_clears_up_after_a_killed_one(cli, here, monkeypatch, line):
    os.makedirs("new/.system")
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("new/.system"))
    count = 2 if line.startswith("augment") else 1
    assert run_until(line.split(), "os.rename", count) == -signal.SIGKILL
    assert len(hidden("new")) > 1
    assert cli(*line.split(), "-j", 1).status == 0
    assert hidden("new") == [Path("new/.system")]


@pytest.mark.parametrize(
    "name", [".lock", ".hsmm-fst.lock", ".unfinished", ".unfinished/a", ".unfinished/features/a"]
)
def test_a_file_named_like_a_working_file_survives(cli, here, name):
    Path("new", name).parent.mkdir(parents=True)
    Path("new", name).write_text("mine")
    assert cli("align", "model", "data", "--out", "new").status == 0
    assert [path.read_text() for path in Path("new").rglob(Path(name).name)] == ["mine"]


@pytest.mark.parametrize(
    "line",
    [
        "speak voice --labels labels/a.lab --out a --times a",
        "speak voice --labels labels/a.lab --out a --times labels/../b --write-labels b",
        "speak voice --labels labels/a.lab --out - --times /dev/stdout",
        "train data --graphemes --out a --work a",
        "voice train data --graphemes --out a/checkpoint.npz --work a",
        f"lattice prune {ARK} --beam 2 --out words.txt",
    ],
)
def test_two_outputs_with_one_path_are_refused(cli, here, line):
    before = contents()
    assert "is needed for two outputs" in cli(*line.split()).err
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    ["speak voice --labels labels/a.lab --out a --times voice", "info a.png --tree a --draw a.png"],
)
def test_an_input_as_a_further_output_is_refused(cli, here, line):
    shutil.copy("model", "a.png")
    assert "is one of the inputs" in cli(*line.split()).err


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3"])
def test_speaking_onto_a_full_disk_names_the_file(here, capfd, name):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))

    arguments = "speak", "voice", "--labels", "labels/a.lab", "--out", name
    assert run_until(arguments, "os.mkdir", 1, fill) == 1
    assert capfd.readouterr().err == f"error: {name}: File too large\n"
    assert not Path(name).exists() and not hidden(".")


def names(folder):
    return {str(file.relative_to(folder)) for file in contents(folder)}


def shorten_the_data():
    """One recording is now unreadable, and another is no longer listed."""
    Path("audio/u001.wav").write_bytes(b"")
    for table in Path("data").iterdir():
        if table.is_file():
            table.write_text("".join(table.read_text().splitlines(True)[:2]))


@pytest.mark.parametrize(
    ("line", "more", "aside"),
    [
        ("align model data", "--subtitles srt", {"u002.TextGrid", "u002.srt"}),
        ("decode model graph data", "--lattices --subtitles srt", {"u002.srt"}),
        ("augment data --noise white --snr 10", "--phones aligned/phones.ctm", set()),
    ],
)
def test_no_result_of_an_earlier_run_looks_current(cli, here, line, more, aside):
    assert cli(*line.split(), *more.split(), "--out", "again").status == 0
    shorten_the_data()
    for out in "again", "fresh":
        assert cli(*line.split(), "--out", out).status == 0
    assert names("again") == names("fresh") | {f"{KEPT}/1/{name}" for name in aside}


def test_a_gzipped_copy_of_old_lattices_keeps_what_it_needs(cli, here):
    Path(f"{ARK}.gz").write_bytes(gzip.compress(Path(ARK).read_bytes()))
    before = names("decoded")
    assert cli("decode", "model", "graph", "data", "--out", "decoded").status == 0
    assert names("decoded") == before - {"lat.ark"}


def test_recordings_decoded_one_by_one_keep_their_subtitles(cli, here):
    for key in "u000", "u001", "u000":
        cli("decode", "model", "graph", f"audio/{key}.wav", "--subtitles", "srt", "--out", "new")
    assert names("new") == {"text", "words.ctm", "u000.srt", "u001.srt"}


def test_speech_of_an_earlier_run_does_not_look_current(cli, here):
    line = "speak voice --labels labels --out new --times new"
    for key in "bc":
        shutil.copy("labels/a.lab", f"labels/{key}.lab")
    cli(*line.split())
    Path("labels/b.lab").write_text("")
    Path("labels/c.lab").unlink()
    assert cli(*line.split()).status == 0
    aside = {f"{KEPT}/1/c.wav", f"{KEPT}/1/c.TextGrid"}
    assert names("new") == {"a.wav", "a.TextGrid", "skipped.txt", *aside}


def test_batches_and_single_recordings_may_share_a_folder(cli, here):
    os.mkdir("more")
    for suffix in ".wav", ".lab":
        shutil.copy(f"audio/u000{suffix}", f"more/other{suffix}")
    assert "from an earlier run" in cli("align", "model", "more", "--out", "aligned").err
    assert cli("align", "model", "audio/u000.wav", "--out", "aligned").status == 0
    assert len([*Path("aligned").glob("*.TextGrid")]) == 4
