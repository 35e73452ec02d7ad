import ast
import re

from tests.support.processes import ROOT

ORDER = re.findall(
    r"^\| `((?:monitor\.)?\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE
)


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_the_architecture_page_lists_every_package():
    found = {f"monitor.{path.parent.name}" for path in ROOT.glob("monitor/*/__init__.py")}
    assert set(ORDER) == found | {"simulators"}


def test_a_package_imports_only_from_those_listed_above_it():
    upwards = [
        (str(path.relative_to(ROOT)), name)
        for place, package in enumerate(ORDER)
        for path in (ROOT / package.replace(".", "/")).rglob("*.py")
        for name in imported_by(path)
        if name.startswith(tuple(f"{later}." for later in ORDER[place + 1 :]))
    ]
    assert upwards == []
