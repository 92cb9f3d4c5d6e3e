"""`nox` runs the lint, the type check and the tests. `nox -s tests -- --hypothesis-profile thorough` goes deeper."""

import shutil

import nox

nox.options.sessions = ["lint", "types", "tests"]


def install(session: nox.Session, *requirements: str) -> None:
    """Install a real copy of the package: mypy cannot follow an editable one."""
    shutil.rmtree("build", ignore_errors=True)  # setuptools would pack files that have since been deleted
    session.install("--no-compile", *requirements)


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
def tests(session: nox.Session) -> None:
    install(session, ".[test]")
    session.run("pytest", "--numprocesses=auto", "--dist=worksteal", *session.posargs)
