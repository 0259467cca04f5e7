"""The library suite: its rows, its sums, and its page."""

import pytest

from benchmarks import page, records, runs, scores
from benchmarks.library import folders, parts, plot


def row(seconds, closed=True, **more):
    figures = {"seconds": seconds, "closed": closed, "scip_seconds": 0.9, "scip_closed": True}
    return {"problem": "p", "limit": 9.9, **figures, **more}


def test_an_open_run_counts_as_the_limit():
    assert scores.mean([row(0.3), row(0.2, closed=False)]) == pytest.approx(1.9)


def test_long_runs_are_spread_over_those_that_closed():
    rows = [row(1), row(5, closed=False), *(row(2 + k / 2) for k in range(15))]
    assert [each["seconds"] for each in parts.long_runs(rows)] == [2.5, 4, 5.5, 7, 8.5]


def test_a_check_that_is_given_up_is_not_verified():
    def figures():
        yield row(2, check="not checked")
        raise TimeoutError("no answer")

    rows = [runs._gathered(figures(), "error")]
    assert rows[0]["check"] == "not checked"
    assert not scores.all_verified(rows).met


def test_a_folder_with_a_wrong_value_and_a_broken_file(tmp_path):
    pytest.importorskip("pyscipopt")
    (tmp_path / "bowl.pip").write_text("Minimize\n obj: x^2 - 2 x\nBounds\n 0 <= x <= 3\nEnd\n")
    (tmp_path / "broken.gms").write_text("?")
    (tmp_path / "problems.tsv").write_text("name\tvalue\nbowl\t-2\n")
    bowl, broken = rows = list(runs.beside_scip(folders.cases(tmp_path), 1e-4, 30, jobs=1))
    assert (bowl["closed"], bowl["scip_closed"], bowl["check"]) == (True, True, "verified")
    assert scores.passing(rows) == 1
    assert not broken["closed"]
    assert "broken.gms" in broken["error"]
    assert str(tmp_path) not in broken["error"]


def test_the_page_leaves_out_what_is_not_measured(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(records, "FOLDER", tmp_path)
    monkeypatch.setattr(page, "PAGE", tmp_path / "page.md")
    monkeypatch.setattr(plot, "PLOT", tmp_path / "library.svg")
    records.save("library.dense", [row(0.4, check="verified")])
    page.write()
    text = page.PAGE.read_text()
    assert "| 1 | 9.9 s | SCIP | 1 / 1 |  | 0.44 |" in text
    assert "library.binary" not in text
    assert "dense (1)" in plot.PLOT.read_text()
