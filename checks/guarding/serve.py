"""Serves a Python function over the line protocol. It runs as a script, and imports nothing from blockproof."""

import importlib
import importlib.util
import math
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


def reply(function: Callable[..., Any], *data: Any) -> str:
    """Call the function on copies of y, z and block, and give the line that answers."""
    copies = [vector.copy() for vector in data]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = function(*copies)
    except Exception as error:
        return " ".join(f"error {type(error).__name__}: {error}".split())[:300]
    try:
        value = math.nan if result is None or str(result) == "<NA>" else float(np.asarray(result).item())
    except (TypeError, ValueError):
        return f"fatal it returned a {type(result).__name__}, and must return one number, the variance"
    return repr(value) + ("" if all(map(np.array_equal, data, copies)) else " changed")


def _load(source: str) -> ModuleType:
    if not source.endswith(".py"):
        sys.path.insert(0, os.getcwd())
        return importlib.import_module(source)
    path = Path(source).resolve()
    sys.path.insert(0, str(path.parent))
    package: list[str] = []
    while (path.parents[len(package)] / "__init__.py").exists():
        package.insert(0, path.parents[len(package)].name)
    sys.path.append(str(path.parents[len(package)]))
    name = ".".join([*package, path.stem])
    spec = importlib.util.spec_from_file_location(f"_{name}" if name in sys.modules else name, path)
    assert spec
    assert spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _serve(source: str, name: str) -> None:
    # The protocol keeps the real streams, so the function may print what it likes, and reads nothing.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1, errors="replace")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.argv = [source]
    try:
        function = getattr(_load(source), name, None)
    except (Exception, SystemExit) as error:
        print(*f"fatal loading it failed with {type(error).__name__}: {error}".split(), file=answers)
        return
    if not callable(function):
        print(f"fatal {source} has no function called {name}", file=answers)
        return
    print("ready", file=answers)
    for line in requests:
        y, z, block = np.array(line.split()[1:], float).reshape(3, -1)
        print(reply(function, y, z.astype(np.int64), block.astype(np.int64)), file=answers)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
