"""A program written against a release keeps working. `surface.py` wrote each release's list."""

import json
from pathlib import Path

import pytest

from tests.api.surface import command_surface, python_surface

LISTS = sorted((Path(__file__).parents[1] / "released").glob("*/interface.json"))

# These defaults now come from the graph, and a graph of that release gives the same values.
FROM_THE_GRAPH = [["beam", "KEYWORD_ONLY", "20.0"], ["max_active", "KEYWORD_ONLY", "7000"]]


def broken_calls(old, new):
    new = new + [each for each in FROM_THE_GRAPH if [*each[:2], "None"] in new and each in old]
    # An argument that was needed may get a default.
    new = [[*each[:2], None] if [*each[:2], None] in old else each for each in new]

    def positional(parameters):
        return [each for each in parameters if each[1] != "KEYWORD_ONLY"]

    if positional(new)[: len(positional(old))] != positional(old):
        yield "its positional arguments changed"
    yield from (f"{each[0]} is gone or has changed" for each in old if each not in new)
    yield from (f"{each[0]} is now needed" for each in new if each not in old and each[2] is None)


def broken_commands(old, new):
    was, now = old["arguments"], new["arguments"]
    if len(now) < len(was) or sum(now) > sum(was):
        yield "its arguments changed"
    for flag, facts in old["flags"].items():
        if not set(facts["takes"]) <= set(new["flags"].get(flag, {}).get("takes", ())):
            yield f"{flag} is gone or takes less"
    for flag, facts in new["flags"].items():
        if facts["needed"] and not old["flags"].get(flag, {}).get("needed"):
            yield f"{flag} is now needed"


def faults(old, new):
    found = [f"{name} is gone" for name in old if name not in new]
    for name in old.keys() & new.keys():
        check = broken_commands if name.startswith("hsmm-fst") else broken_calls
        found += [f"{name}: {fault}" for fault in check(old[name], new[name])]
    return sorted(found)


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.parent.name)
def test_every_released_name_argument_and_flag_is_still_there(path):
    assert not faults(json.loads(path.read_text()), python_surface() | command_surface())


def test_a_loss_would_be_noticed():
    old, new = (json.loads(LISTS[0].read_text()) for _ in range(2))
    del new["tune"], new["hsmm-fst decode"]["flags"]["--no-adapt"], new["score"][-1]
    assert faults(old, new) == [
        "hsmm-fst decode: --no-adapt is gone or takes less",
        "score: encoding is gone or has changed",
        "tune is gone",
    ]
