"""Outside programs as judges. A test that needs one that is not on PATH skips."""

import shutil
import subprocess

import pytest


def run_tool(name, *arguments, text=True, **options):
    """What the program printed. It must succeed."""
    if not shutil.which(name):
        pytest.skip(f"needs {name} on PATH")
    command = [name, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=text, timeout=120, **options)
    assert not done.returncode, done.stderr or done.stdout
    return done.stdout
