"""Every example and every snippet of the manual runs, and prints what the manual shows."""

import re
import runpy
import shutil

import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.cli.main import main
from tests.snippets import PAGES, ROOT, Command, figures, outputs, snippets

NUMBER = r"-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?"
GALLERY = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
GALLERY_OUTPUTS = dict(
    re.findall(r"^\[(\w+\.py)\]\S+ prints\n\n```text\n(.*?)^```", GALLERY, re.M | re.S)
)


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    if script.name in GALLERY_OUTPUTS:
        assert_printed(printed, GALLERY_OUTPUTS[script.name])


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for snippet in snippets(text):
        capsys.readouterr()
        if not isinstance(snippet, Command):
            exec(compile(snippet, page.name, "exec"), namespace)
            if snippet in outputs(text):
                assert_printed(capsys.readouterr().out, outputs(text)[snippet])
            continue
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


def assert_printed(printed, shown):
    """The words must match, and so must the numbers, but for the last digit or so."""
    assert re.sub(NUMBER, "#", printed).split() == re.sub(NUMBER, "#", shown).split()
    for ours, theirs in zip(re.findall(NUMBER, printed), re.findall(NUMBER, shown), strict=True):
        decimals = len(theirs.partition(".")[2].partition("e")[0])
        unit = 1.5 * 10.0**-decimals if decimals else 0
        assert float(ours.replace(",", "")) == pytest.approx(
            float(theirs.replace(",", "")), abs=unit
        )


def test_another_number_is_not_what_was_shown():
    assert_printed("at least 1.24", "at least 1.23")
    with pytest.raises(AssertionError):
        assert_printed("at least 1.25", "at least 1.23")


def test_the_gallery_shows_the_output_of_each_script():
    assert len(GALLERY_OUTPUTS) == GALLERY.count("\n## ")


@pytest.mark.parametrize("package", [gd, hi])
def test_the_reference_lists_the_public_names(package):
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = re.findall(rf"^::: {package.__name__}\.(\w+)$", page, re.M)
    assert sorted(listed) == sorted(package.__all__)
