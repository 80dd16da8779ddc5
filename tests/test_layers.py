import ast
import re
import subprocess
import sys
from pathlib import Path

import hsmm_fst

ROOT = Path(__file__).resolve().parents[1]


def imports(tree):
    """(module, name) for each import, where `import a.b` is ("a", "b")."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and not node.level:
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            for alias in node.names:
                module, _, name = alias.name.rpartition(".")
                yield (module, name) if module else (name, "")


def test_imports_point_one_way_in_the_documented_order():
    layers = (ROOT / "docs/architecture.md").read_text("utf-8").split("\n## ")[1]
    order = re.findall(r"^\| `(\w+)` \|", layers, re.M)
    package = ROOT / "hsmm_fst"
    assert set(order) == {file.parent.name for file in package.glob("*/__init__.py")}
    upward = []
    for file in package.glob("*/**/*.py"):
        allowed = order[: order.index(file.relative_to(package).parts[0]) + 1]
        for module, name in imports(ast.parse(file.read_text("utf-8"))):
            parts = [*module.split("."), name]
            if parts[0] == "hsmm_fst" and parts[1] and parts[1] not in allowed:
                upward.append(f"{file.relative_to(ROOT)}: {'.'.join(parts)}")
    assert not upward


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in hsmm_fst.__all__:
        assert getattr(hsmm_fst, name).__doc__
        assert f"`{name}" in manual


# What the command line may take from below `api`: records of options, and readers of arguments
BELOW_API = {
    *("recogniser_config", "HOT_WORD_BOOST"),
    *("ReadOptions", "SearchOptions", "LATTICE_BEAM", "Delivery", "Targets", "Report"),
    *("Model", "read_config", "read_voice", "read_text", "read_transcripts", "find_labels"),
}
MANNERS = {f"hsmm_fst.base.{name}" for name in ("errors", "ownership", "progress", "weights")}


def test_the_command_line_leaves_the_work_to_the_api():
    faults = []
    for file in (ROOT / "hsmm_fst/cli").rglob("*.py"):
        tree = ast.parse(file.read_text("utf-8"))
        for module, name in imports(tree):
            if module.startswith(("hsmm_fst.api", "hsmm_fst.cli")) or module in MANNERS:
                continue
            if module.split(".")[0] in ("hsmm_fst", "numpy") and name not in BELOW_API:
                faults.append(f"{file.name} imports {module}.{name}")
        for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
            decorators = [ast.unparse(each).partition("(")[0] for each in function.decorator_list]
            calls_api = re.search(r"from hsmm_fst\.api|\b_open\(", ast.unparse(function))
            if any(each.endswith(".command") for each in decorators) and not calls_api:
                faults.append(f"{file.name}: {function.name} does not call the api")
    assert not faults


def test_recipes_use_only_public_names():
    private = []
    for file in ROOT.glob("egs/*/local/*.py"):
        tree = ast.parse(file.read_text("utf-8"))
        used = [f"{module}.{name}" for module, name in imports(tree) if name]
        members = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
        used += [ast.unparse(node) for node in members if isinstance(node.value, ast.Name)]
        for parts in (name.split(".") for name in used):
            if parts[0] == "hsmm_fst" and parts[1] not in hsmm_fst.__all__:
                private.append(f"{file.relative_to(ROOT)}: {'.'.join(parts)}")
    assert not private


def test_aligning_and_decoding_start_without_the_slow_imports():
    program = (
        "import sys, hsmm_fst.api.alignment, hsmm_fst.api.recognition; "
        "print(sorted({'scipy.special', 'scipy.ndimage', 'pynini', 'torch'} & {*sys.modules}))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]) == b"[]\n"
