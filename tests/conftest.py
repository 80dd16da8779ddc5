import re
from pathlib import Path
from types import SimpleNamespace

import pytest

import hsmm_fst
from hsmm_fst.base.kernels import announce_compiling
from hsmm_fst.cli.main import main
from tests.speech import make_corpus

SHARED = Path(__file__).resolve().parents[2] / "shared"
TEST_TOOLS = {
    *("dask", "distributed", "hmmlearn", "huggingface_hub", "kaldi_decoder", "kaldifst", "kaldiio"),
    *("kaldilm", "pocketsphinx", "praatio", "pysptk", "pyworld", "safetensors", "torch"),
    "transformers",
}

announce_compiling(kept=True)  # now, and not in the messages of whichever test compiles first


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if report.failed and (found := re.search(r"No module named '(\w+)'", report.longreprtext)):
        skip_for(found[1], report, collector)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.excinfo and call.excinfo.errisinstance(ModuleNotFoundError):
        skip_for(call.excinfo.value.name, report, item)
    return report


def skip_for(module, report, node):
    """Not every Python has every test tool. A test that imports a missing one is skipped."""
    if module in TEST_TOOLS:
        report.outcome = "skipped"
        report.longrepr = str(node.path), 1, f"needs {module}, from the extra `test`"


@pytest.fixture
def kaldi_reference():
    folder = SHARED / "kaldi-reference"
    if not folder.is_dir():
        pytest.skip("needs the files written by Kaldi in ../shared/kaldi-reference")
    return folder


@pytest.fixture
def cli(capsys):
    """Run `hsmm-fst` in this process; the result has `status`, `out` and `err`."""

    def run(*arguments):
        capsys.readouterr()
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def speech_corpus(tmp_path_factory):
    """Synthetic speech, with `folder`, `lexicon` and `truth`. Tests share it: only read it."""
    return make_corpus(tmp_path_factory.mktemp("speech"))


@pytest.fixture(scope="session")
def speech_model_file(speech_corpus, tmp_path_factory):
    """A model trained on `speech_corpus` with the default settings."""
    path = tmp_path_factory.mktemp("model") / "speech.mdl"
    hsmm_fst.train(speech_corpus.folder, speech_corpus.lexicon, jobs=1).save(path)
    return path


@pytest.fixture(scope="session")
def speech_model(speech_model_file):
    return hsmm_fst.Model.load(speech_model_file)
