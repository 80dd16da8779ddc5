"""One file of settings for several commands."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pytest

import hsmm_fst
from hsmm_fst.cli.commands import train
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.families import FAMILIES
from hsmm_fst.training.config import DecodingConfig, Family, read_config

PAPER = Path(__file__).resolve().parents[2] / "conf/oura2008.toml"


def test_the_papers_set_up():
    config = read_config(PAPER)
    assert (config.features.dimension, config.features.frame_shift) == (75, 0.005)
    assert config.decoding == DecodingConfig(True, True, math.inf, 2000)


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000"])
def test_pasted_spaces_count_as_spaces_outside_quotes(tmp_path, space):
    path = tmp_path / "pasted.toml"
    path.write_text(PAPER.read_text().replace(" ", space).replace("\n", f"{space}\n"), "utf-8")
    assert read_config(path) == read_config(PAPER)
    path.write_text(f'{space}questions{space}={space}"a{space}b"', "utf-8")
    assert Path(read_config(path).questions).name == f"a{space}b"
    for value in ("", "three\n", '"3', "3 3\n"):
        path.write_text(f"states{space}={space}{value}", "utf-8")
        with pytest.raises(hsmm_fst.InputError, match="is not valid TOML"):
            read_config(path)


def test_flags_override_the_file(cli, speech_corpus, speech_model_file, tmp_path):
    text, lm, graph = speech_corpus.lexicon.with_name("text"), tmp_path / "lm", tmp_path / "graph"
    hsmm_fst.estimate_lm(text, tmp_path / "pairs", pairs=True)
    cli("lm", text, "--out", lm, "--config", PAPER, "--order", 2)
    assert lm.read_text() != (tmp_path / "pairs").read_text()
    cli("lm", text, "--out", lm, "--config", PAPER)
    assert lm.read_text() == (tmp_path / "pairs").read_text()
    for flags, form in ((), "unrolled"), (["--folded"], "folded"):
        cli("graph", speech_model_file, "--lm", lm, "--out", graph, "--config", PAPER, *flags)
        assert f"form: {form}" in cli("info", graph).out

    (tmp_path / "narrow.toml").write_text("[decoding]\nbeam = inf\nmax_active = 3\n")
    heard = []
    for flags in ((), ("--max-active", 7000)):
        files = speech_model_file, graph, speech_corpus.folder, "--out", tmp_path / "out"
        cli("decode", *files, "--config", tmp_path / "narrow.toml", *flags)
        heard.append(hsmm_fst.score(text, tmp_path / "out/text")["error_rate"])
    assert heard[0] > 5 > heard[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [("max-active = 5", "did you mean 'max_active'"), ("beam = 0", "the beam must be above")],
)
def test_a_bad_setting_stops_every_command(cli, speech_corpus, tmp_path, line, message):
    (tmp_path / "bad.toml").write_text(f"[decoding]\n{line}\n")
    flags = "--out", tmp_path / "out", "--config", tmp_path / "bad.toml"
    for arguments in ("lm", speech_corpus.lexicon), ("train", speech_corpus.folder, "--graphemes"):
        assert re.search(f"bad.toml: .*{message}", cli(*arguments, *flags).err)


def test_the_flag_the_setting_and_the_trainer_know_the_same_families():
    """The command spells them out, so that --help need not import NumPy."""
    flag = next(each for each in train.command.params if each.name == "duration")
    assert tuple(flag.type.choices) == get_args(Family) == tuple(FAMILIES)


def test_a_graph_takes_its_duration_limits_from_flags_then_the_file_then_the_model(
    cli, speech_corpus, speech_model, tmp_path
):
    hsmm_fst.estimate_lm(speech_corpus.folder, tmp_path / "lm", order=1)
    replace(speech_model, limits=Limits(3)).save(tmp_path / "model")

    def tables(settings, *flags):
        (tmp_path / "toml").write_text(settings)
        files = "--lm", tmp_path / "lm", "--out", tmp_path / "graph", "--config", tmp_path / "toml"
        assert cli("graph", tmp_path / "model", *files, *flags).status == 0
        return hsmm_fst.Graph.load(tmp_path / "graph").search.tables.log_p.tolist()

    narrow, own = "[durations.limits]\nsigmas = 1", tables("[durations]\nfamily = 'gamma'")
    assert tables(narrow) == tables("", "--sigmas=1") != own
    assert tables(narrow, "--sigmas=3") == own
    assert tables("durations.limits = {sigmas = 4, tail = true}") != own
