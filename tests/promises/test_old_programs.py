"""The snippets and the examples of the first release still run."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).parent / "first_release"


@pytest.mark.parametrize("script", sorted(RELEASE.glob("examples/*.py")), ids=lambda p: p.stem)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", sorted(RELEASE.glob("manual/*.md")), ids=lambda p: p.stem)
def test_snippets(page, command, monkeypatch):
    shutil.copytree(RELEASE / "examples", "examples")
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
            continue
        for words, shown in re.findall(r"^\$ gddsos (.*)\n((?:[^$].*\n)*)", block, re.M):
            status, printed = command(*shlex.split(words))
            assert status == 0
            for field, value in map(str.split, shown.splitlines()):
                found = re.search(rf"^{field} +(\S+)", printed, re.M)
                assert float(found[1]) == pytest.approx(float(value), abs=1e-5)
