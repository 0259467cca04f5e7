"""Reading a problem from text, comparing problems, and solving files with SCIP."""

import pytest

import hierarchies as hi


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("problems")


@pytest.fixture(scope="session")
def read(folder):
    """Save text as a file with this ending, and read it."""

    def read(text, ending, encoding="utf-8"):
        path = folder / f"model{ending}"
        path.write_bytes(text.encode(encoding))
        return hi.read(path)

    return read


@pytest.fixture(scope="session")
def stated():
    """All that a problem says, in a form that == compares."""
    return lambda p: (p.sense, p.objective, p.inequalities, p.equalities, p.bounds)


@pytest.fixture(scope="session")
def scip():
    """A quiet SCIP model of a file."""
    pyscipopt = pytest.importorskip("pyscipopt")

    def load(path):
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        return model

    return load
