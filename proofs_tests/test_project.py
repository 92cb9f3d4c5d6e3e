"""The layout, the wheel, the examples and the docstrings."""

import ast
import doctest
import importlib
import importlib.util
import pkgutil
import runpy
import shutil
import subprocess
import sys
import zipfile
from fractions import Fraction

import pytest

from blockproof import enumeration, estimators

MAY_IMPORT = {
    "estimators": set(),
    "enumeration": {"estimators"},
    "derivations": set(),
    "checks": {"estimators", "enumeration", "derivations"},
    "cli": {"estimators", "enumeration", "derivations", "checks"},
}
MODULES = [
    module.name
    for package in MAY_IMPORT
    for module in pkgutil.walk_packages(
        importlib.import_module(f"blockproof.{package}").__path__, f"blockproof.{package}."
    )
    if not module.name.endswith("__main__")
]


def imports_of(path, root):
    package = ".".join(["blockproof", *path.relative_to(root).parts[:-1]])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package, root):
    imported = {name for path in (root / package).rglob("*.py") for name in imports_of(path, root)}
    own = {name.split(".")[1] for name in imported if name.startswith("blockproof.")}
    assert own - {package} <= MAY_IMPORT[package]
    if package in ("estimators", "enumeration"):
        assert not any(name.startswith("sympy") for name in imported)


def test_the_wheel_holds_every_source_file(root, tmp_path):
    copy = tmp_path / "copy"
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "*venv*"))
    sources = {
        p.relative_to(copy).as_posix()
        for name in (*MAY_IMPORT, "examples")
        for p in (copy / name).rglob("*")
        if p.is_file()
    }
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, copy]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    packed = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    assert {name for name in packed if ".dist-info" not in name} == {f"blockproof/{name}" for name in sources}


def test_the_examples_are_what_the_generator_writes(root):
    for name, rows in runpy.run_path(str(root / "examples" / "generate.py"))["tables"]().items():
        assert (root / "examples" / name).read_text().splitlines() == [",".join(map(str, row)) for row in rows]


def test_the_generated_pages_are_current(root):
    generate = runpy.run_path(str(root / "docs" / "generate.py"))
    for path in (root / "docs").glob("*.md"):
        page = path.read_text(encoding="utf-8")
        assert generate["refreshed"](page) == page, "run python docs/generate.py"
    assert generate["guarantee_file"]() == (root / "analysis" / "guarantees.csv").read_text(encoding="utf-8")
    assert all(map(generate["claims_on"], generate["RESULTS"]))


def test_docstring_examples():
    names = {name: getattr(package, name) for package in (estimators, enumeration) for name in package.__all__}
    found = [doctest.testmod(importlib.import_module(m), extraglobs=names | {"Fraction": Fraction}) for m in MODULES]
    assert sum(result.attempted for result in found) > 20
    assert sum(result.failed for result in found) == 0
