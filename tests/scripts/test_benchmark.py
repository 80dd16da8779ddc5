"""The benchmark's logic, on synthetic speech and without Kaldi. No time is asserted."""

import shutil
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import hsmm_fst
from hsmm_fst.cli.main import group
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.text.lexicon import read_lexicon
from tests.speech import make_corpus


@pytest.fixture(scope="module")
def script():
    """The entry point as `main`, and the modules behind it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "scripts")
        patch.delenv("KALDI_ROOT", raising=False)
        entry = import_module("benchmark")
        names = "curves", "kaldi_files", "ours", "processes", "report", "results", "samples"
        yield SimpleNamespace(
            main=lambda *arguments: entry.main([str(argument) for argument in arguments]),
            **{name: import_module(f"benchmarks.{name}") for name in names},
        )


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    root = tmp_path_factory.mktemp("bench") / "a b;$c"
    for seed, (split, size) in enumerate({"train": 20, "dev": 4, "test": 4}.items()):
        made = make_corpus(root / f"{split}-source", size, seed)
        shutil.move(made.folder, root / split)
    shutil.copy(made.lexicon, root)
    hsmm_fst.estimate_lm(root / "train-source/text", root / "lm.arpa", order=1)
    return root


def test_the_parts_make_the_tables_and_the_plot(script, corpus, capsys, tmp_path, monkeypatch):
    called = []

    def in_place(work, *arguments):
        """Starting a process for each command would take most of a minute."""
        called.append(arguments[0])
        group.main([str(argument) for argument in arguments], standalone_mode=False)
        return {"cpu": 1, "wall": 1, "megabytes": 1}

    monkeypatch.setattr(script.ours, "command", in_place)
    (settings := tmp_path / "s.toml").write_text('same = [["ma", "ki"]]\nbeams = [8, 16]\n')
    arguments = "recognition", corpus, tmp_path, "--settings", settings, "--repeats=1"
    script.main(*arguments)
    capsys.readouterr()
    script.main("report", tmp_path, "--plot", tmp_path / "curve.png")
    printed = capsys.readouterr().out
    for row in ": best path |", ": lattices |", ": training triphones |", " | our HMM |":
        assert f"\n| {corpus.name}{row}" in printed
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    results = {result.part: result.runs for result in script.results.read_results([tmp_path])}
    assert all(runs[-1]["error_rate"] < 20 for part in results.values() for runs in part.values())
    assert all(run["oracle"] <= run["error_rate"] for run in results["lattices"]["default"])
    called.clear()
    script.main(*arguments, "--parts=best-path")
    assert set(called) == {"decode"} and len(script.results.read_results([tmp_path])) == 4


@pytest.mark.parametrize(
    ("inputs", "redo", "kept"), [(1, False, True), (2, False, False), (1, True, False)]
)
def test_a_cache_belongs_to_its_inputs(script, tmp_path, inputs, redo, kept):
    script.results.claim(tmp_path, 1)
    (tmp_path / "model").touch()
    script.results.claim(tmp_path, inputs, redo)
    assert (tmp_path / "model").exists() == kept


def decoded(beam, cpu, errors, **more):
    """A run on 100 utterances of 10 words, of which the first few have an error each."""
    counts = {"errors": [1] * errors + [0] * (100 - errors), "error_rate": errors / 10}
    return {"beam": beam, "cpu": cpu, "megabytes": 9, "words": 1000, **counts, **more}


def test_one_error_hardly_moves_the_best_beam(script):
    def best(errors):
        runs = {beam: decoded(beam, 1, n) for beam, n in zip((6, 8, 10, 16), errors, strict=True)}
        return script.curves.best_beam(runs.get, runs, runs[16])

    # At 8 the excess is 9 - 1.96 * 3, and at 10 it is 1 - 1.96.
    assert best([90, 49, 41, 40]) == round(8 + 2 * 3.12 / (3.12 + 0.96), 1)
    changes = np.vstack([np.eye(4, dtype=int), -np.eye(4, dtype=int)])
    assert all(9 <= best(np.add(change, [90, 49, 41, 40]).tolist()) <= 10 for change in changes)
    assert best([41, 40, 40, 40]) == 6


@pytest.mark.parametrize(("rate", "seconds"), [(9, 1), (5, 2), (4, 4), (3.5, 8), (2, None)])
def test_a_curve_is_read_between_its_points(script, rate, seconds):
    runs = [decoded(8, 4, 40), decoded(6, 1, 60), decoded(9, 16, 30)]
    runs += [decoded(8, 3, 40), decoded(8, 99, 40)]
    assert script.curves.seconds_at(script.curves.curve(runs), rate) == pytest.approx(seconds)


def test_the_report_sets_our_times_beside_the_peers(script):
    kaldi = [decoded(9, cpu, 42, best=True) for cpu in (6, 9, 3)]
    ours = [decoded(6, 1, 60), decoded(8, 4, 20)]
    parts = {
        "best-path": {"kaldi": kaldi, "default": [decoded(None, 2, 30)] * 3},
        "curves": {
            "kaldi": [kaldi[0], decoded(16, 50, 40, best=False)],
            "default": ours,
            "hmm": [decoded(6, 1, 35), decoded(8, 9, 25)],
        },
        "alignment": {
            side: [{"cpu": cpu, "megabytes": 7, "aligned": 5}]
            for side, cpu in (("ours", 2), ("mfa", 8))
        },
        "tenfold": {
            f"{job}-{n}": [{"cpu": 1 + n, "megabytes": n, "size": "3 words"}]
            for job in ("align", "decode", "speak")
            for n in (1, 10)
        },
        "first-run": {
            f"{job}-{turn}": [{"wall": wall}, {"wall": 3 * wall}]
            for job in ("align", "speak")
            for turn, wall in (("first", 6), ("second", 0.4))
        },
    }
    results = [script.results.Result(part, "x", "m", 0, runs) for part, runs in parts.items()]
    assert set(script.report.markdown(results).splitlines()) >= {
        "| x: best path, Kaldi's beam 9 | 2.0 / 6.0 | 3.0× (1.5–4.5) | 3.0% / 4.2% | 9 / 9 |",
        "| x | Kaldi | 4.0% | 2.0 / 6.0 | 3.00× |",
        "| x | our HMM | 3.0% | 2.8 / 3.0 | 1.06× |",
        "| Aligning x | MFA | 2.0 / 8.0 | 4.0× | 5 aligned / 5 aligned | 7 / 7 |",
        "| `speak` | 3 words | 2.0 → 11.0 | 5.5× | 1 → 10 |",
        "| `align english` | 12.0 | 0.8 |",
    }


def test_a_sample_has_its_minutes_at_the_peers_rate(script, speech_corpus, tmp_path):
    utterances = read_corpus(speech_corpus.folder).utterances
    for minutes in 0.2, 0.05:  # the second replaces the first
        seconds = script.samples.write_sample(utterances, minutes, tmp_path / "data")
    files = [soundfile.info(file) for file in sorted(tmp_path.rglob("*.wav"))]
    assert {file.samplerate for file in files} == {16000}
    assert seconds == pytest.approx(sum(file.duration for file in files))
    assert seconds - files[-1].duration < 3 <= seconds
    sample = read_corpus(tmp_path / "data").utterances
    assert [" ".join(u.words) for u in sample] == [speech_corpus.truth[u.id].text for u in sample]


def test_sides_take_turns(script):
    turns = iter(range(6))
    runs = script.processes.alternate(dict.fromkeys("ab", lambda: {"wall": next(turns)}), 3)
    assert {name: [r["wall"] for r in runs[name]] for name in runs} == {
        "a": [0, 3, 4],
        "b": [1, 2, 5],
    }


def test_kaldi_gets_sorted_files_with_none_of_our_paths(script, speech_corpus, tmp_path):
    corpus, lexicon = read_corpus(speech_corpus.folder), read_lexicon(speech_corpus.lexicon)
    script.kaldi_files.write_data(tmp_path, "train", corpus, lexicon, 8000)
    speakers, audio, text = (
        [line.split(maxsplit=1) for line in (tmp_path / "train" / name).read_text().splitlines()]
        for name in ("utt2spk", "wav.scp", "text")
    )
    assert speakers == sorted(speakers) == sorted(speakers, key=lambda row: row[::-1])
    assert all(path == f"train/wav/{key}.wav" and (tmp_path / path).exists() for key, path in audio)
    named = script.kaldi_files.numbered(corpus)
    assert dict(text) == {key: speech_corpus.truth[u.id].text for key, u in named.items()}


def test_a_failed_command_gives_its_last_line(script, tmp_path):
    with pytest.raises(hsmm_fst.InputError, match=r"out\.log: .* failed: no luck$"):
        script.processes.measure([sys.executable, "-c", "exit('no luck')"], tmp_path / "out.log")


def test_mistakes_get_one_line(script, corpus, tmp_path, monkeypatch):
    def refusal(*arguments):
        with pytest.raises(SystemExit) as stop:
            script.main(*arguments)
        assert "\n" not in stop.value.code
        return stop.value.code

    (bad := tmp_path / "bad.toml").write_text("[kaldi]\nleafs = 3")
    arguments = "recognition", corpus, tmp_path
    assert "has no train" in refusal("recognition", tmp_path, tmp_path / "work")
    assert "did you mean 'leaves'" in refusal(*arguments, "--settings", bad)
    assert "did you mean 'lattices'" in refusal(*arguments, "--parts", "lattice")
    assert "holds no results" in refusal("report", tmp_path)
    monkeypatch.setenv("KALDI_ROOT", str(tmp_path))
    assert "must name a compiled Kaldi" in refusal(*arguments)
