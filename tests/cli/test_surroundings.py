"""Terminals, locked files and hosts' settings."""

import io
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from streamlit import config, net_util
from streamlit.web import cli

from ts1core.cli import main, serve
from ts1core.cli.output import progress_bar


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")


@pytest.fixture
def flags_of(monkeypatch):
    given = []
    monkeypatch.setattr(cli, "main", lambda **_: given.extend(sys.argv[3:]))
    # Set to themselves, so that what `ts1` puts there is undone.
    monkeypatch.setattr(sys, "argv", sys.argv)
    monkeypatch.setattr(net_util, "get_external_ip", net_util.get_external_ip)

    def started(*words):
        given.clear()
        assert main(words) == 0
        return dict(flag.removeprefix("--").split("=", 1) for flag in given)

    return started


@pytest.mark.slow
def test_a_letter_outside_the_code_page_costs_no_result(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    lines = [f"{x},{'' if x == 7 else 2 * x}" for x in np.arange(30) * 7 % 31]
    Path("in.csv").write_text("\n".join(["μ,σ", *lines]), "utf-8")
    assert main(["complete", "in.csv", "-o", "out.csv"]) == 0
    stream.flush()
    assert rb"\u03c3" in stream.buffer.getvalue() and "7,14" in Path("out.csv").read_text("utf-8")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_bars_are_for_terminals(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert [*progress_bar(range(3))] == [0, 1, 2]
    assert bool(capsys.readouterr().err) == is_terminal


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"ts1 {metadata.version('ts1-lab')}\n"


def test_flags_then_the_users_settings_then_ours(flags_of, monkeypatch, tmp_path):
    assert flags_of()["server.address"] == "127.0.0.1"
    (tmp_path / "home" / ".streamlit").mkdir(parents=True)
    (tmp_path / "home" / ".streamlit" / "config.toml").write_text("[server]\nmaxUploadSize = 5")
    monkeypatch.setenv("STREAMLIT_SERVER_ADDRESS", "127.0.0.2")
    flags = flags_of()
    assert not flags.keys() & {"server.address", "server.maxUploadSize"}
    assert flags["browser.gatherUsageStats"] == "false"
    assert flags_of("--address", "127.0.0.3")["server.address"] == "127.0.0.3"


def test_variables_are_named_as_streamlit_names_them():
    for name in serve._defaults():
        assert serve._variable_of(name) == config._config_options_template[name].env_var


def test_no_outside_service_is_asked_for_the_address(flags_of, monkeypatch):
    asked = []
    monkeypatch.setattr("requests.get", lambda url, **_: asked.append(url))
    net_util.get_external_ip.__wrapped__()
    assert asked
    asked.clear()
    flags_of("--address", "0.0.0.0", "--no-browser")
    assert net_util.get_external_ip() is None and not asked
