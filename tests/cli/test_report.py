import csv
import hashlib
import json
import sys
from html.parser import HTMLParser

import pytest

from sklearn_mvmr.report import _folder

NAME = r"=1+1<b>$\x{$</b>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_report_is_whole_and_keeps_names_as_text(fit, table, tmp_path):
    pytest.importorskip("matplotlib")
    table.columns = table.columns.str.replace("trait_03", NAME)
    table["snp"] = "@<i>$_" + table["snp"] + "{$"
    table.loc[0, "beta_outcome"] = None
    printed = fit(table, "--out", out := tmp_path / "out", "--binary", "--missing", "drop")
    stored, page = json.loads((out / "results.json").read_text()), Page(out / "report.html")
    checksum = hashlib.sha256((tmp_path / "table.csv").read_bytes()).hexdigest()
    assert stored.pop("provenance")["files"][0]["sha256"] == checksum
    assert stored == printed
    ratio = printed["estimates"]["model_averaging"]["odds_ratio"]
    order = [f"Odds ratio {ratio:.3f}", "Caveats", "Estimates", "Selection of", "Diagnostics of"]
    places = [page.text.index(text) for text in [*order, "Variants dropped", "seed 0", checksum]]
    assert places == sorted(places)
    assert NAME in page.text and "@<i>$_variant_1{$" in page.text
    assert not page.tags & {"b", "i", "script", "link"}
    assert len(page.sources) == len(list(out.glob("figures/*.png"))) == 11
    assert all(source.startswith("data:image/png") for source in page.sources)
    cells = [
        c for f in out.glob("*.csv") for row in csv.reader(f.read_text().splitlines()) for c in row
    ]
    assert f"'{NAME}" in cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_nothing_is_replaced_without_force(fit, table, tmp_path):
    flags = ["--out", out := tmp_path / "out", "--no-figures"]
    fit(table, *flags)
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    assert "--force" in fit(table[1:], *flags)
    assert contents(out) == before
    fit(table.drop(columns=table.filter(regex="^se_[et]").columns), *flags, "--force")
    assert (out / "notes.txt").read_text() == "mine"
    assert set(before) - set(contents(out)) == {out / "strength.csv"}


@pytest.mark.parametrize("existing", [False, True])
def test_a_failed_write_leaves_nothing_behind(fit, table, tmp_path, monkeypatch, existing):
    flags = ["--out", tmp_path / "out", "--no-figures", "--force"]
    fit(table, *(flags if existing else []))
    before, write_csv = contents(tmp_path), _folder.write_csv

    def fill_the_disk(frame, path):
        if path.name == "audit.csv":
            raise OSError("No space left on device")
        write_csv(frame, path)

    monkeypatch.setattr(_folder, "write_csv", fill_the_disk)
    assert "No space" in fit(table, *flags, "--seed", 1)
    assert contents(tmp_path) == before


def test_without_matplotlib_the_report_says_how_to_get_figures(fit, table, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    fit(table, "--out", out := tmp_path / "out")
    assert 'pip install "sklearn-mvmr[plot]"' in Page(out / "report.html").text
    assert (out / "results.json").exists() and not (out / "figures").exists()


def test_the_audit_beside_the_table_is_reported_if_it_belongs(fit, table, tmp_path):
    audit = "variant,trait,action,reason\nvariant_1,outcome,dropped,absent\n"
    (tmp_path / "table.audit.csv").write_text(audit)
    assert fit(table[1:])["dropped"] == [
        {"variant": "variant_1", "trait": "outcome", "reason": "absent"}
    ]
    assert "not the audit of this table" in fit(table)
