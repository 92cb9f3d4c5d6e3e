"""`nox` runs the lint, the type check, the tests, and each command on the lowest versions that the package allows.

`nox -s tests -- --hypothesis-profile thorough` goes deeper. uv installs where it is present, and does not read pip's
settings: `nox --default-venv-backend virtualenv` uses pip.
"""

import shutil

import nox

nox.options.sessions = ["lint", "types", "lowest", "tests"]
nox.options.default_venv_backend = "uv|virtualenv"

PARALLEL = "--numprocesses=auto", "--dist=worksteal"


def install(session: nox.Session, *requirements: str) -> None:
    """Install a real copy of the package: mypy cannot follow an editable one."""
    shutil.rmtree("build", ignore_errors=True)  # setuptools would pack files that have since been deleted
    session.install("--no-compile", *requirements)
    session.env["PYTHONDONTWRITEBYTECODE"] = ""  # or each command that a test starts would compile SymPy afresh


@nox.session
def lint(session: nox.Session) -> None:
    session.install("ruff")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    install(session, ".", "mypy")
    session.run("mypy", "--package=blockproof", "--exclude=/examples/")


@nox.session
def bench(session: nox.Session) -> None:
    install(session, ".[test]")
    session.run("python", "benchmarks/speed.py")
    session.run("python", "benchmarks/growth.py")


@nox.session
def lowest(session: nox.Session) -> None:
    """Run each command, and read each format, with every dependency at the lowest version in pyproject.toml."""
    extras = nox.project.load_toml("pyproject.toml")["project"]["optional-dependencies"].keys() - {"test"}
    pins = f"{session.create_tmp()}/lowest.txt"
    session.install("uv")
    # With --no-deps, a bound that another dependency rules out fails to install, and is not quietly raised.
    resolve = ["uv", "pip", "compile", "pyproject.toml", "--resolution=lowest-direct", "--no-deps", "--upgrade"]
    session.run(*resolve, *(f"--extra={name}" for name in extras), f"--output-file={pins}", silent=True)
    install(session, ".[test]", f"--requirement={pins}")
    # The slow searches of the analysis tests are about our code, and the tests session runs them.
    chosen = ["proofs_tests/cli/test_every_command.py", "proofs_tests/analysis", "-m", "not hypothesis"]
    session.run("pytest", *PARALLEL, *chosen, *session.posargs)


@nox.session
def tests(session: nox.Session) -> None:
    install(session, ".[test]")
    session.run("pytest", *PARALLEL, *session.posargs)
