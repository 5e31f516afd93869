"""Which folders `ts1 export` writes in. `tests/browser/standalone` has what it writes."""

import pytest

from ts1core.cli import main


@pytest.fixture
def export(tmp_path, monkeypatch):
    def run(**files):
        makers = {f"{name}.html": text.encode for name, text in files.items()}
        monkeypatch.setattr("ts1core.ui.export.site.site_files", lambda: makers)
        code = main(["export", str(tmp_path / "site")])
        return code, {file.stem: file.read_text() for file in tmp_path.glob("site/*.html")}

    return run


def test_an_export_replaces_its_own_files_and_no_others(export, tmp_path, capsys):
    assert export(index="1", old="1") == (0, {"index": "1", "old": "1"})
    (tmp_path / "site" / "notes.html").write_text("mine")
    assert export(index="2") == (0, {"index": "2", "notes": "mine"})
    assert export(index="3", notes="3") == (2, {"index": "2", "notes": "mine"})
    assert "notes.html is not from an export" in capsys.readouterr().err


def test_a_folder_of_other_files_is_refused(export, tmp_path, capsys):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "index.html").write_text("mine")
    assert export(index="1") == (2, {"index": "mine"})
    assert "new or empty folder" in capsys.readouterr().err
