"""The whole recipe, in miniature, on frames drawn from a known HSMM."""

import base64
import csv
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from egs.oura2008.local.claims import verdict
from egs.oura2008.local.comparisons import Gain
from egs.oura2008.local.plan import Plan
from hsmm_fst.formats.transcripts import read_transcripts
from tests.runs import assert_same_model
from tests.sampled import sample_corpus, usual_mean

ROOT = Path(__file__).resolve().parents[2]
NAME = '=1+2, "<img src=x>" & $(true) é'
CONFIG = """
states = 2
lda = false
adaptive = false
discriminative = 0
iterations = 2
features = { kind = "external", deltas = 0, normalisation = "none" }
outputs = { mixtures = 1 }
durations = { family = "gaussian", limits = { sigmas = 2, tail = false } }
decoding = { pairs = true, unrolled = true, max_active = 300, beam = inf }
"""
PLAN = """
mdl_weights = [0.1, 1]
tokens = [2, 300]
duration_weights = [3]
mixtures = [1, 2]
families = ["gaussian", "poisson"]
hypotheses = 5
"""
PARTS = {"train": 40, "dev": 8, "test": 24}


def length(rng, left, phone, right, state):
    """The mean is the same for all, so an HMM's transitions learn nothing."""
    return rng.choice([2, 10] if phone == "b" else [5, 6, 7])


def mean(left, phone, right, state):
    """Only its length tells b from a."""
    return usual_mean(left, phone.replace("b", "a"), right, state)


def sample(folder, **settings):
    for seed, (part, utterances) in enumerate(PARTS.items()):
        sample_corpus(folder / part, utterances, length, seed=seed, **settings)
    return folder


class Recipe:
    """run.sh, in an environment that leads to this Python."""

    def __init__(self, folder):
        self.folder, self.work, self.venv = folder, folder / "my work", folder / "venv"
        (self.venv / "bin").mkdir(parents=True)
        (self.venv / "bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
        (self.venv / "bin/python").chmod(0o755)
        shutil.copy(ROOT / "pyproject.toml", self.venv / "installed.toml")
        (folder / "config.toml").write_text(CONFIG)

    def __call__(self, *flags, plan=PLAN):
        (self.folder / "plan.toml").write_text(plan)
        common = (
            "--work",
            self.work,
            "--config",
            "config.toml",
            "--plan",
            "plan.toml",
            "--jobs",
            "1",
        )
        return subprocess.run(
            [ROOT / "egs/oura2008/run.sh", *common, *flags],
            cwd=self.folder,
            env=os.environ | {"HSMM_FST_VENV": str(self.venv)},
            capture_output=True,
            text=True,
        )

    def rows(self, experiment):
        with open(self.work / f"report/{experiment}.csv", encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    recipe = Recipe(tmp_path_factory.mktemp("oura"))
    sample(recipe.folder / NAME, mean=mean)
    # The second corpus has words, and only the sound tells how EITHER was said.
    words = sample(recipe.folder / "words", speakers=2)
    (words / "lexicon.txt").write_text("A a\nB b\nEITHER c\nEITHER d\n")
    recipe.spoken = {part: read_transcripts(words / part / "text") for part in PARTS}
    for part, texts in recipe.spoken.items():
        lines = []
        for n, (key, phones) in enumerate(texts.items()):
            hidden = part != "train" or n % 4 == 0
            said = ["EITHER" if hidden and p in "cd" else p.upper() for p in phones]
            lines.append(" ".join([key, *said, *["stranger"] * (n == 1)]) + "\n")
        (words / part / "text").write_text("".join(lines))
    with (words / "lexicon.txt").open("a") as lexicon:
        lexicon.write("C c\nD d\n")
    recipe.flags = "--dependent", NAME, "--independent", "words"
    recipe.first = recipe(*recipe.flags)
    assert recipe.first.returncode == 0, recipe.first.stderr
    return recipe


def test_explicit_durations_win_where_only_length_tells_phones_apart(recipe):
    rows = {row["system"]: row for row in recipe.rows("systems")}
    assert len(rows) == 6
    for name in ("HSMM", "HSMM (train)", "HSMM (mono)", "HSMM (state)"):
        assert float(rows[name]["test_error"]) < 2 < 5 < float(rows["HMM"]["test_error"])
    assert (
        0 < float(rows["HSMM (rescore)"]["gain_over_hmm"]) <= float(rows["HSMM"]["gain_over_hmm"])
    )
    assert re.search(r"9.1% fewer errors.*\| Holds \|", recipe.first.stdout)


def test_each_sweep_changes_its_setting(recipe):
    def column(experiment, name):
        return [float(row[name]) for row in recipe.rows(experiment) if row["system"] == "HSMM"]

    assert np.diff(column("size", "output_distributions")) < 0
    assert np.diff(column("beam", "test_error")) < 0
    assert np.diff(column("mixtures", "gaussians")) > 0
    assert [float(row["duration_weight"]) for row in recipe.rows("duration-weight")] == [1, 1, 3, 3]
    assert [row["system"] for row in recipe.rows("families")] == ["HMM", "gaussian", "poisson"]


def test_references_come_from_the_sound_and_unknown_words_are_left_out(recipe):
    found = read_transcripts(recipe.work / "runs/independent/test.txt")
    assert found == {key: said for key, said in recipe.spoken["test"].items() if key != "u001"}
    assert (recipe.work / "runs/independent/test-skipped.txt").read_text().startswith("u001\t")
    assert {int(row["phones"]) for row in recipe.rows("independent")} == {
        sum(map(len, found.values()))
    }


def test_the_ordinary_commands_give_the_same_model_and_phones(recipe, cli, tmp_path):
    data, config = recipe.folder / NAME, ("--config", recipe.folder / "config.toml")
    model, graph, lm = (tmp_path / name for name in ("model", "graph", "lm"))
    cli("train", data / "train", "--lexicon", data / "train/lexicon.txt", "--out", model, *config)
    cli("lm", data / "train/text", "--out", lm, *config)
    cli("graph", model, "--lm", lm, "--out", graph, *config)
    assert "form: unrolled" in cli("info", graph).out
    assert lm.read_text() == (recipe.work / "runs/dependent/lm.arpa").read_text()
    row = recipe.rows("beam")[1]
    text = recipe.work / "report" / row["text"]
    assert_same_model(model, text.with_name("model"))
    plain = "--lm-weight=1", "--duration-weight=1", "--insertion-penalty=0", "--max-active=2"
    cli("decode", model, graph, data / "test", "--out", tmp_path / "out", *plain, *config)
    assert (tmp_path / "out/text").read_text() == text.read_text()
    tuned = cli("tune", model, graph, data / "dev", *config).out
    assert float(tuned.split()[-1]) == float(recipe.rows("systems")[-1]["dev_error"])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_keeps_text_as_text(recipe):
    folder = recipe.work / "report"
    page = Page((folder / "index.html").read_text("utf-8"))
    links = [
        value for _, found in page.tags for key, value in found.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert sum(tag == "img" for tag, _ in page.tags) == len(Plan().experiments)
    assert NAME in page.texts and np.__version__ in page.texts
    assert recipe.rows("size")[0]["corpus"] == "'" + NAME
    downloads = {found["download"]: found["href"] for _, found in page.tags if "download" in found}
    for key in Plan().experiments:
        content = base64.b64decode(downloads[f"{key}.csv"].partition(",")[2])
        assert content == (folder / f"{key}.csv").read_bytes()
        assert (folder / f"{key}.png").read_bytes().startswith(b"\x89PNG")


def test_work_is_shared_and_a_second_run_does_only_what_is_missing(recipe):
    # Two pairs for the sweeps, the usual pair, three approximations and a family; then five
    # systems and the aligner for the second corpus.
    assert recipe.first.stderr.count("== training") == 10 + 6
    before = recipe.rows("mixtures")
    (recipe.work / "report" / before[-1]["text"]).unlink()
    again = recipe(*recipe.flags)
    assert re.findall(r"^== (\w+)", again.stderr, re.M) == ["decoding"]
    assert again.stdout == recipe.first.stdout and recipe.rows("mixtures") == before


def test_changed_data_is_noticed_and_mistakes_are_named(tmp_path):
    recipe, plan = Recipe(tmp_path), 'experiments = ["beam"]\ntokens = [50]'
    data = sample(tmp_path / "data")
    assert recipe("--dependent", data, plan=plan).returncode == 0
    sample_corpus(data / "test", 5, seed=9)
    again = recipe("--dependent", data, plan=plan)
    assert re.findall(r"^== (\w+)", again.stderr, re.M) == ["decoding"] * 2
    said = read_transcripts(data / "test/text").values()
    assert int(recipe.rows("beam")[0]["phones"]) == sum(map(len, said))
    for flags, text, message in (
        (["--dependent", data], "token = [5]", "did you mean 'tokens'"),
        (["--dependent", data], "tokens = [0]", "above 0"),
        (["--independent", data], plan, "the other corpus"),
        (["--dependent", data / "train"], plan, "has no folder train"),
        (["--dependent", data, "--an4", data], plan, "leave out"),
    ):
        result = recipe(*flags, plan=text)
        assert result.returncode == 1 and message in result.stderr
        assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("signs", "direction", "size", "expected"),
    [
        ([1, 1], 1, None, "Holds"),
        ([1], 1, 5.0, "Holds"),
        ([1], 1, 9.1, "Smaller"),
        ([1, 0], 1, None, "Partly holds"),
        ([0, 0], 1, 9.1, "Not shown"),
        ([0, -1], 1, None, "Contradicted"),
        ([-1], -1, None, "Holds"),
    ],
)
def test_verdicts(signs, direction, size, expected):
    gains = [Gain(4.0 * sign, 4 * sign - 2, 4 * sign + 2, 0.01, sign) for sign in signs]
    assert verdict(gains, direction, size) == expected
