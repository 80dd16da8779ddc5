import re
import shlex
import tomllib
from pathlib import Path

from hsmm_fst.base.settings import from_table
from hsmm_fst.training.config import TrainConfig, read_config
from tests.speech import LEXICON, make_corpus

ROOT = Path(__file__).resolve().parents[1]


def example(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.S).group(1)


def data_directories(folder):
    for seed, (name, utterances) in enumerate({"train": 20, "dev": 5, "test": 5}.items()):
        audio = make_corpus(folder / name, utterances, seed, speakers=1).folder.glob("*/*.wav")
        (folder / name / "wav.scp").write_text("".join(f"{f.stem} {f}\n" for f in audio))
    (folder / "lexicon.txt").write_text(LEXICON)


def test_the_commands_run(cli, tmp_path, monkeypatch):
    data_directories(tmp_path)
    monkeypatch.chdir(tmp_path)
    for line in (example("recognising.md", "sh") + example("adaptation.md", "sh")).splitlines():
        result = cli(*shlex.split(line)[1:])
        assert result.status == 0, result.err


def test_the_python_example_recognises_and_aligns(tmp_path, monkeypatch, capsys):
    data_directories(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example("python.md", "python"), names)
    assert float(capsys.readouterr().out) < 10
    assert len(names["times"]) == 5


def test_the_listed_defaults_are_the_defaults():
    assert (
        from_table(TrainConfig, tomllib.loads(example("configuration.md", "toml"))) == TrainConfig()
    )


def test_the_training_configurations_are_valid():
    files = [file for file in (ROOT / "conf").glob("*.toml") if "benchmark" not in file.name]
    assert files and all(read_config(file) != TrainConfig() for file in files)


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("egs/*/RESULTS.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    ]
    assert links and not [link for link in links if not link.exists()]
