"""The two promises: programs and certificates of every release keep working.

Each folder `*_release` records one release, and is never edited to make a test pass.
"""

import runpy
import sys

import pytest


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `python -m gddsos` in an empty folder, and returns its exit status and output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["gddsos", *words])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("gddsos", run_name="__main__")
        return stop.value.code, capsys.readouterr().out

    return run
