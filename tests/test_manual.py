"""The manual's examples, run on synthetic speech."""

import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import numpy as np
import pytest

import hsmm_fst
from egs.oura2008.local.plan import Plan
from hsmm_fst.base.settings import from_table
from hsmm_fst.cli.main import group, main
from hsmm_fst.training.config import Config, read_config
from tests.api.surface import python_surface
from tests.ctc_scores import LETTERS, letters, small_lm
from tests.speech import LEXICON, make_corpus, sentence, write_speech

ROOT = Path(__file__).resolve().parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text("utf-8"), re.S)


def commands(*blocks):
    """The arguments of each hsmm-fst command in these blocks."""
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hsmm-fst")]


# `sh` blocks are run. `console` blocks need real speech, a cluster or other tools, and are parsed.
FIRST_STEPS = examples("recognising.md", "sh")[0]
STEPS = {page: commands(*(b for b in examples(page, "sh") if b != FIRST_STEPS)) for page in PAGES}


def subcommands(command):
    names = command.list_commands(None) if isinstance(command, click.Group) else []
    return {name: command.get_command(None, name) for name in names}


def flags(command):
    own = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    return own.union(*map(flags, subcommands(command).values()))


@pytest.fixture(scope="module")
def first_page(tmp_path_factory):
    """A folder with the manual's data, after the first commands of recognising.md."""
    folder = tmp_path_factory.mktemp("manual")
    for seed, (name, utterances) in enumerate({"train": 20, "dev": 5, "test": 5}.items()):
        audio = make_corpus(folder / name, utterances, seed, speakers=1).folder.glob("*/*.wav")
        (folder / name / "wav.scp").write_text("".join(f"{f.stem} {f}\n" for f in audio))
    (folder / "lexicon.txt").write_text(LEXICON)
    for name in ("corpus", "recordings"):
        shutil.copytree(folder / "train/data", folder / name)
    write_speech(folder / "corpus/ann", "one", sentence(6, 99))
    shutil.copytree(ROOT / "conf", folder / "conf")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for arguments in commands(FIRST_STEPS):
            main(arguments)
        # A graph and scores as Kaldi would write them, whose transition-ids are the pdfs plus 1
        main(["graph", "speech.mdl", "--lm=lm.arpa", "--unrolled", "--out=kaldi"])
        main(["export-graph", "kaldi", "--out=plain.fst"])
        shutil.move("plain.fst", "kaldi/HCLG.fst")
        main(["loglikes", "speech.mdl", "test", "--out=kaldi"])
        pdfs = range(hsmm_fst.Graph.load("graph").distributions)
        Path("tid2pdf.txt").write_text("".join(f"{pdf + 1} {pdf}\n" for pdf in pdfs))
    return folder


@pytest.fixture
def here(first_page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(first_page, tmp_path / "copy"))


def test_the_first_page_recognises(here):
    assert hsmm_fst.score("test/text", "decoded/text")["error_rate"] < 10


@pytest.mark.parametrize("page", [page for page in PAGES if STEPS[page]])
def test_the_commands_run(cli, here, page):
    for arguments in STEPS[page]:
        result = cli(*arguments)
        assert result.status == 0, (arguments, result.err)
    assert hsmm_fst.score("test/text", "decoded/text")["error_rate"] < 50


def test_the_commands_that_are_not_run_parse():
    shown = [each for page in PAGES for each in commands(*examples(page, "console"))]
    assert shown
    for arguments in shown:
        command = group
        while isinstance(command, click.Group):
            command = command.get_command(None, arguments.pop(0))
        command.make_context(command.name, arguments)


def test_the_flags_in_the_text_exist():
    known = flags(group) | {"--help"}
    known |= {"--acoustic-scale", "--word-ins-penalty"}  # Kaldi's
    known |= {"--dashboard-address", "--host"}  # Dask's
    known |= {"--corpus"}  # of recipes
    unknown = []
    for name in PAGES.keys() - {"oura2008.md", "performance.md"}:  # these are about scripts
        text = re.sub(r"```.*?```", "", PAGES[name].read_text("utf-8"), flags=re.S)
        named = set(re.findall(r"`(?:hsmm-fst )?(?:[a-z]+ ){0,2}(--[a-z0-9-]+)", text))
        unknown += [f"{name}: {flag}" for flag in named - known]
    assert not unknown


def test_every_command_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES.values())
    assert not [name for name in subcommands(group) if f"hsmm-fst {name} " not in manual]


def test_the_script_for_one_transducer_runs(here):
    _, script, *arguments = examples("method.md", "console")[0].splitlines()[0].split()
    subprocess.run([sys.executable, ROOT / script, *arguments], check=True)
    assert Path("parts/L.fst").stat().st_size


def test_the_python_example_recognises_and_aligns(here, capsys):
    names = {}
    capsys.readouterr()
    exec("\n".join(examples("python.md", "python")), names)
    assert float(capsys.readouterr().out) < 10
    assert " ".join(names["heard"]) == sentence(6, 99).text
    assert names["verdict"]["b"]["error_rate"] < 10
    assert len(names["times"]) == 5


SPEAKING = {"Voice", "train_voice", "adapt_voice"}  # their examples run with the tests of voices
MADE_FOR_USERS = {"Graph", "Lattice", "Model", "TimedWord", "Voice"}  # no public constructor


def public_callables():
    """Each public function, class and method, by name."""
    for name in sorted({*hsmm_fst.__all__, *python_surface()}):
        owner, _, member = name.partition(".")
        value = getattr(hsmm_fst, owner)
        value = getattr(value, member, None) if member else value
        if callable(value) and member != "__init__":
            yield name, value


CALLABLES = dict(public_callables())


@pytest.mark.parametrize("name", CALLABLES)
def test_each_docstring_gives_the_parameters_the_result_and_an_example(name):
    value = CALLABLES[name]
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(value.__doc__), flags=re.M)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert ">>>" in sections.get("Examples", "")
    if name not in MADE_FOR_USERS:
        signature = inspect.signature(value)
        listed = ", ".join(re.findall(r"^\w.*", sections.get("Parameters", ""), re.M))
        assert sorted(re.findall(r"\w+", listed)) == sorted(signature.parameters.keys() - {"self"})
        assert ("Returns" in sections) == bool(
            signature.return_annotation and not inspect.isclass(value)
        )


@pytest.fixture(scope="module")
def one_lattice(first_page, tmp_path_factory):
    out = tmp_path_factory.mktemp("lattice")
    inputs = (str(first_page / name) for name in ("speech.mdl", "graph", "corpus/ann/one.wav"))
    main(["decode", *inputs, "--lattices", f"--out={out}"])
    return out


@pytest.mark.parametrize("name", [name for name in hsmm_fst.__all__ if name not in SPEAKING])
def test_the_examples_in_the_docstrings_run(here, one_lattice, name):
    shutil.copytree(one_lattice, "decoded", dirs_exist_ok=True)
    runner, find = doctest.DocTestRunner(), doctest.DocTestFinder().find
    for example in find(getattr(hsmm_fst, name), globs={"hsmm_fst": hsmm_fst}):
        runner.run(example)
    assert runner.tries and not runner.failures


def test_the_ctc_example_gives_words_and_times(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_lm("books.arpa")
    names = {"labels": LETTERS, "logits": letters("a zyzzyva")}
    exec(examples("ctc.md", "python")[0], names)
    assert names["text"] == "a zyzzyva" and names["times"][0][:3] == ("a", 0.04, 0.08)


def test_the_streaming_example_hears_the_words(here):
    speech = sentence(12, 7)
    names = {"microphone": np.array_split(speech.samples.astype(np.int16), 20)}
    exec(examples("recognising.md", "python")[0], names)
    assert names["words"][-5:] == speech.text.split()[-5:]


@pytest.mark.parametrize(("page", "cls"), [("training.md", Config), ("oura2008.md", Plan)])
def test_the_listed_defaults_are_the_defaults(page, cls):
    assert from_table(cls, tomllib.loads(examples(page, "toml")[0])) == cls()


def test_the_configurations_are_valid():
    files = [*ROOT.glob("conf/*.toml"), *ROOT.glob("egs/*/conf/*.toml")]
    files = [file for file in files if "benchmark" not in file.name]
    assert files and all(read_config(file) != Config() for file in files)


def test_links_lead_to_files_and_headings():
    broken = []
    for page in (*PAGES.values(), *ROOT.glob("egs/*/*.md")):
        for link, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / link if link else page
            if target.exists() and anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
                found = anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
            else:
                found = target.exists()
            broken += [] if found else [f"{page.name}: {link}#{anchor}"]
    assert not broken


def test_the_code_names_pages_that_exist():
    patterns = ("hsmm_fst/**/*.py", "scripts/**/*.py", "egs/*/*.sh", "egs/*/local/*.py", "conf/*")
    text = "".join(file.read_text("utf-8") for each in patterns for file in ROOT.glob(each))
    named = set(re.findall(r"docs/([\w-]+\.md)", text))
    assert named and not named - PAGES.keys()


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text("utf-8")
    assert not [name for name in PAGES if name != "README.md" and f"(docs/{name})" not in readme]
