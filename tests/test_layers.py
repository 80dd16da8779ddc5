import ast
import re
from pathlib import Path

import hsmm_fst

ROOT = Path(__file__).resolve().parents[1]


def test_imports_point_one_way_in_the_documented_order():
    order = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)
    package = ROOT / "hsmm_fst"
    assert set(order) == {file.parent.name for file in package.glob("*/__init__.py")}
    upward = []
    for file in package.glob("*/**/*.py"):
        allowed = order[: order.index(file.relative_to(package).parts[0]) + 1]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for parts in ((prefix + alias.name).split(".") for alias in node.names):
                    if parts[0] == "hsmm_fst" and len(parts) > 1 and parts[1] not in allowed:
                        upward.append(f"{file.relative_to(ROOT)}: {'.'.join(parts)}")
    assert not upward


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in hsmm_fst.__all__:
        assert getattr(hsmm_fst, name).__doc__
        assert f"`{name}" in manual
