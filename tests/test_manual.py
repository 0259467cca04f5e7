"""Every example and every snippet of the manual runs, and prints what the manual shows."""

import re
import runpy
import shutil

import pytest

from docs import make_reference
from gddsos.cli.main import main
from tests.snippets import PAGES, ROOT, Command, figures, snippets

NUMBER = r"-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?"


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for snippet in snippets(text):
        if not isinstance(snippet, Command):
            exec(compile(snippet, page.name, "exec"), namespace)
            continue
        capsys.readouterr()
        assert main(snippet.words) == snippet.status, snippet.words
        if snippet.shown:
            assert_alike(capsys.readouterr().out, snippet.shown)


def test_a_command_must_succeed_unless_the_page_shows_another_status():
    text = "```console\n$ gddsos a 'b c'\nno\n$ echo $?\n1\n$ gddsos d\n```\n"
    assert snippets(text) == [Command(["a", "b c"], "no\n", 1), Command(["d"], "", 0)]


def assert_alike(printed, shown):
    """The words must match. So must bounds and values, to the gap; counts and times may vary."""
    assert re.sub(NUMBER, "#", printed).split() == re.sub(NUMBER, "#", shown).split()
    assert figures(printed) == pytest.approx(figures(shown), rel=1e-5, abs=1e-5)


def test_the_reference_is_made_from_todays_docstrings():
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == make_reference.page()
