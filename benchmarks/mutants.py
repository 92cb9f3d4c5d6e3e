"""Mutation testing of estimators/ and enumeration/, on a seeded sample of all mutants.

`python benchmarks/mutants.py 150` runs that many; further numbers pick mutants of the sample to run again. Each goes
into a copy of the project, and is caught if a test fails or never ends. It needs the `test` extra, and Linux.
"""

import ast
import copy
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
#: The tests that are run on each folder's mutants, the likeliest to fail first.
TESTS = {
    "estimators": "estimators moments estimate enumeration commands project weights claims",
    "enumeration": "enumeration populations moments commands project scale claims",
}
_PAIRS = [
    *[(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or), (ast.Lt, ast.LtE)],
    *[(ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.In, ast.NotIn), (ast.Is, ast.IsNot)],
]
SWAPS = {a: b for pair in _PAIRS for a, b in (pair, pair[::-1])} | {ast.Pow: ast.Mult, ast.FloorDiv: ast.Mult}


def changes(node: ast.AST) -> Iterator[ast.AST]:
    """An operator swapped, a whole number raised by one, a truth value flipped, or a negation dropped."""
    changed = copy.copy(node)
    match changed:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(changed.op) in SWAPS:
            changed.op = SWAPS[type(changed.op)]()
        case ast.Compare():
            changed.ops = [SWAPS[type(changed.ops[0])](), *changed.ops[1:]]
        case ast.Constant(value=int(value)):
            changed.value = not value if isinstance(value, bool) else value + 1
        case ast.UnaryOp():
            changed = changed.operand
        case _:
            return
    yield changed


def nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All but annotations, decorators, assertions and the text of messages."""
    if not isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr):
        yield node
        for name, value in ast.iter_fields(node):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and name not in ("annotation", "returns", "decorator_list"):
                    yield from nodes(child)


def mutants() -> Iterator[tuple[str, Path, ast.AST, ast.AST]]:
    for folder in TESTS:
        for path in sorted((ROOT / folder).rglob("*.py")):
            for node in nodes(ast.parse(path.read_bytes())):
                yield from ((folder, path.relative_to(ROOT), node, changed) for changed in changes(node))


def caught(folder: str, path: Path, node: ast.AST, changed: ast.AST) -> bool:
    lines = (ROOT / path).read_bytes().splitlines(keepends=True)
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    text = ast.unparse(changed) if isinstance(changed, ast.stmt) else f"({ast.unparse(changed)})"
    with tempfile.TemporaryDirectory() as scratch:
        project = shutil.copytree(ROOT, Path(scratch) / "blockproof", ignore=shutil.ignore_patterns(".*", "build"))
        (project / path).write_bytes(before + text.encode() + after)
        tests = [
            str(path.relative_to(ROOT))
            for name in TESTS[folder].split()
            for path in ROOT.glob(f"proofs_tests/**/test_{name}.py")
        ]
        command = ["prlimit", f"--data={8 * 10**9}", "timeout", "400", sys.executable, "-Pm", "pytest", "-x", *tests]
        command += ["-k", "not (wheel or workers or ctrl_c)"]
        environment = os.environ | {"PYTHONPATH": scratch, "OMP_NUM_THREADS": "1"}
        return subprocess.run(command, cwd=project, env=environment, capture_output=True).returncode != 0


def report(number: int, folder: str, path: Path, node: ast.AST, changed: ast.AST) -> bool:
    result = caught(folder, path, node, changed)
    change = " -> ".join(ast.unparse(each)[:70] for each in (node, changed))
    print(f"{number} {'caught' if result else 'SURVIVED'} {path}:{node.lineno}:{node.col_offset} {change}", flush=True)
    return result


if __name__ == "__main__":
    count, *chosen = map(int, sys.argv[1:])
    every = list(mutants())
    sample = random.Random(0).sample(every, count)
    unchanged = {folder: (folder, path, node, node) for folder, path, node, _ in sample}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if any(pool.map(lambda mutant: caught(*mutant), unchanged.values())):
            sys.exit("The tests fail with no mutant. Mend them first.")
        results = list(pool.map(lambda number: report(number, *sample[number]), chosen or range(count)))
    print(f"Caught {sum(results)} of {len(results)}, sampled from {len(every):,} mutants.")
