"""What import-linter's layers leave open: circles within a layer, and underscore names."""

import ast
import graphlib
import tomllib
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("gddsos", "hierarchies")
SOURCES = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
OF_OTHER_LIBRARIES = {"_asdict", "_exit", "_handle_unsupported_options", "_make", "_replace"}


def test_no_module_imports_itself_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)  # with late and type-only imports
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for declared in settings["tool"]["importlinter"]["contracts"][0]["ignored_imports"]:
        importer, imported = declared.split(" -> ")
        graph.remove_import(importer=importer, imported=imported)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # an error names a circle
    assert len(order) == len(SOURCES)


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_names(path):
    """The underscore names that a file defines, and those that it takes from elsewhere."""
    defined, read = set(), set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Attribute):
            (defined if isinstance(node.ctx, ast.Store) else read).add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            read.update(alias.name for alias in node.names)
    return set(filter(is_private, defined)), set(filter(is_private, read))


@pytest.mark.parametrize(
    "folder", sorted({path.parent for path in SOURCES}), ids=lambda f: str(f.relative_to(ROOT))
)
def test_no_package_reads_the_underscore_names_of_another(folder):
    defined, read = zip(*map(private_names, folder.glob("*.py")), strict=True)
    modules = {path.stem for path in SOURCES}
    assert set().union(*read) - set().union(*defined) <= OF_OTHER_LIBRARIES | modules
