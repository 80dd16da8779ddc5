"""The benchmark's logic, on synthetic speech and without Kaldi. No time is asserted."""

import shutil
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import hsmm_fst
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.text.lexicon import read_lexicon
from tests.speech import make_corpus

SETTINGS = 'same = [["ma", "ki"]]\nbeams = [8, 16]\nplotted_beams = [8, 16]\n'


@pytest.fixture(scope="module")
def script():
    """The entry point as `main`, and the modules behind it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "scripts")
        patch.delenv("KALDI_ROOT", raising=False)
        entry = import_module("benchmark")
        names = "beams", "kaldi_files", "ours", "parts", "processes", "report", "task"
        yield SimpleNamespace(
            main=lambda *arguments: entry.main([str(argument) for argument in arguments]),
            **{name: import_module(f"benchmarks.{name}") for name in names},
        )


@pytest.fixture(scope="module")
def prepared(script, tmp_path_factory):
    """The arguments of a finished `prepare`; the second is its work folder."""
    root = tmp_path_factory.mktemp("bench") / "a b;$c"
    for seed, (split, size) in enumerate({"train": 20, "dev": 4, "test": 4}.items()):
        made = make_corpus(root / f"{split}-source", size, seed)
        shutil.move(made.folder, root / split)
    shutil.copy(made.lexicon, root)
    hsmm_fst.estimate_lm(root / "train-source/text", root / "lm.arpa", order=1)
    (root / "settings.toml").write_text(SETTINGS)
    (root / "config.toml").write_text("iterations = 2\n")
    options = "--settings", root / "settings.toml", "--config", root / "config.toml", "-j1"
    script.main("prepare", *(arguments := (root, root / "work", *options)))
    return arguments


def test_the_parts_make_the_tables_and_the_plot(script, prepared, capsys, tmp_path):
    class InPlace(script.ours.Ours):
        """Starting a process for each job would take most of a minute."""

        def job(self, name, **arguments):
            return super().job(name, **arguments) | {"cpu": 1, "wall": 1, "megabytes": 1}

    work = prepared[1]
    bench = script.parts.Bench(InPlace(script.task.Task.load(work), fresh=False), None, 2, 1)
    for name in "best-path", "lattices", "search", "curve", "jobs-decoding", "training":
        script.parts.run_part(bench, name)
    script.main("report", work, "--plot", tmp_path / "curve.png")
    printed, results = capsys.readouterr().out, script.report.read_results(work)
    for row in "Training", "Search alone", "Folded HSMM", "Two jobs", "100 |", "200 |", "HSMM |":
        assert f"\n| {row}" in printed
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    ours, peer = results["search"]["runs"].values()
    assert len(ours) == len(peer) == 2
    widest = [runs[-1] for runs in results["curve"]["runs"].values()]
    assert all(run["error_rate"] < 20 for run in (*ours, *peer, *widest))


def test_a_timed_run_has_its_own_process_and_spares_other_results(script, prepared, capsys):
    before = script.report.read_results(prepared[1])
    script.main("run", prepared[1], "--parts", "mcep", "--repeats", 1)
    after = script.report.read_results(prepared[1])
    (run,) = after.pop("mcep")["runs"]["ours"]
    assert after == before
    assert run["difference"] < 1e-3 and run["megabytes"] > 10 and not run["compiled"]
    assert "| Mel-cepstral analysis" in capsys.readouterr().out


def test_preparing_again_trains_nothing(script, prepared):
    model = prepared[1] / "ours/hsmm/model"
    stamp = model.stat().st_mtime_ns
    script.main("prepare", *prepared)
    assert model.stat().st_mtime_ns == stamp


@pytest.mark.parametrize(
    ("inputs", "redo", "kept"), [(1, False, True), (2, False, False), (1, True, False)]
)
def test_a_cache_belongs_to_its_inputs(script, tmp_path, inputs, redo, kept):
    script.task.claim(tmp_path, 1)
    (tmp_path / "model").touch()
    script.task.claim(tmp_path, inputs, redo)
    assert (tmp_path / "model").exists() == kept


@pytest.mark.parametrize(("tolerance", "beam"), [(0, 8), (0.5, 6), (50, 4)])
def test_the_narrowest_beam_is_chosen_on_dev(script, tmp_path, tolerance, beam):
    rates = {("dev", 4): 30, ("dev", 6): 10.4, ("dev", 8): 10, ("dev", 16): 10}
    settings = script.task.Settings(beams=(16, 4, 6, 8, 12), tolerance=tolerance)
    contender = script.beams.Contender(
        lambda split, beam, lattices: {"error_rate": rates.pop((split, beam))}, tmp_path, settings
    )
    assert contender.narrowest() == contender.narrowest() == beam


def test_sides_take_turns(script):
    turns = iter(range(6))
    runs = script.processes.alternate(dict.fromkeys("ab", lambda: {"wall": next(turns)}), 3)
    assert {name: [r["wall"] for r in runs[name]] for name in runs} == {
        "a": [0, 3, 4],
        "b": [1, 2, 5],
    }


def test_kaldi_is_judged_against_our_whole_process(script):
    def runs(errors, *times):
        common = {
            "megabytes": 9,
            "beam": 7,
            "error_rate": 10 * errors,
            "counts": [[10, errors, 0, 0]],
        }
        return [common | time for time in times]

    sides = {
        "kaldi": runs(1, {"cpu": 6}, {"cpu": 9}, {"cpu": 3}),
        "hsmm": runs(2, *[{"cpu": 4, "work_cpu": 1}] * 3),
    }
    table = script.report.markdown({"x": {"best-path": {"machine": "m", "runs": sides}}})
    assert (
        "| 1.00 / 6.00 | 6.00× (3.00–9.00) | 1.50× (0.75–2.25) "
        "| 2×: missed; more errors, +10.0 (+10.0 to +10.0) | 20.0 / 10.0 | 7 / 7 | 9 / 9 |"
    ) in table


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


def test_mistakes_get_one_line(script, prepared, tmp_path, monkeypatch):
    def refusal(*arguments):
        with pytest.raises(SystemExit) as stop:
            script.main(*arguments)
        assert "\n" not in stop.value.code
        return stop.value.code

    (bad := tmp_path / "bad.toml").write_text("[kaldi]\nleafs = 3")
    assert "has no train" in refusal("prepare", tmp_path, tmp_path / "work")
    assert "did you mean 'leaves'" in refusal("prepare", *prepared[:2], "--settings", bad)
    assert "did you mean 'lattices'" in refusal("run", prepared[1], "--parts", "lattice")
    assert "is not prepared" in refusal("run", tmp_path)
    assert "holds no results" in refusal("report", tmp_path)
    monkeypatch.setenv("KALDI_ROOT", str(tmp_path))
    assert "must name a compiled Kaldi" in refusal("run", prepared[1])
