"""Standard streams that are closed or full, and settings that would overflow the stack."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys, click
from hsmm_fst.cli.main import main
main(command=click.command("a")(lambda: print("warning", file=sys.stderr) or print("result")))
"""


@pytest.mark.parametrize(
    ("redirection", "status", "out", "error"),
    [
        (">&-", 1, "", "error: standard output: is closed; send it to a file or a pipe"),
        (">/dev/full", 1, "", "error: standard output: No space left on device"),
        ("2>&- <&-", 0, "result\n", ""),
    ],
)
def test_an_unusable_stream_costs_one_line(redirection, status, out, error):
    command = ["sh", "-c", f'"$0" -c "$1" {redirection}', sys.executable, PROGRAM]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (status, out)
    assert done.stderr.removeprefix("warning").strip() == error


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000 + "]" * 5000, "a = " + "{a = " * 5000, "a" + ".a" * 50_000 + " = 1"],
    ids=["lists", "tables", "keys"],
)
def test_deeply_nested_settings_are_refused_by_name(cli, tmp_path, text):
    (config := tmp_path / "deep.toml").write_text(text)
    result = cli("train", tmp_path, "--graphemes", "--config", config, "--out", tmp_path / "m")
    assert result.err == f"error: {config}: is nested far too deeply; is it the right file?\n"
