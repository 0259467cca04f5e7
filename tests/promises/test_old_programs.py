"""The snippets and the examples of each release still run.

One that today's manual still has, unchanged, is left to `test_manual.py`, which runs it anyway.
"""

import runpy
import shutil
from pathlib import Path

import pytest

from tests.snippets import PAGES, ROOT, Command, figures, snippets

HERE = Path(__file__).parent


def text(path):
    return path.read_text(encoding="utf-8")


def program(page):
    """What a page runs and requires, without the wording of the output."""
    return [
        each._replace(shown=figures(each.shown)) if isinstance(each, Command) else each
        for each in snippets(text(page))
    ]


def changed_examples():
    current = set(map(text, ROOT.glob("examples/*.py")))
    distinct = {text(path): path for path in sorted(HERE.glob("*_release/examples/*.py"))}
    return [path for source, path in distinct.items() if source not in current]


def changed_pages():
    """A page whose snippets open one of today's has not changed."""
    current = list(map(program, PAGES))
    old = {page: program(page) for page in sorted(HERE.glob("*_release/manual/*.md"))}
    return [page for page, was in old.items() if all(now[: len(was)] != was for now in current)]


def label(path):
    return f"{path.parents[1].name}-{path.stem}"


@pytest.mark.parametrize("script", changed_examples(), ids=label)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", changed_pages(), ids=label)
def test_snippets(page, command, monkeypatch):
    shutil.copytree(page.parents[1] / "examples", "examples")
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {}
    for snippet in program(page):
        if not isinstance(snippet, Command):
            exec(compile(snippet, page.name, "exec"), namespace)
            continue
        status, printed = command(*snippet.words)
        assert status == snippet.status, snippet.words
        if snippet.shown:
            assert figures(printed) == pytest.approx(snippet.shown, abs=1e-5)
