import logging
import os
import sys

import pytest

# scikit-learn skips one of its estimator checks unless SciPy is imported with this set.
os.environ["SCIPY_ARRAY_API"] = "1"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _no_word_on_compiling(monkeypatch):
    """What a command prints would otherwise depend on which test came first."""
    monkeypatch.setattr(logging.getLogger("ts1core.linalg.compiled"), "disabled", True)


@pytest.fixture(autouse=True)
def _own_main_module(monkeypatch):
    """AppTest leaves its script as `__main__`, which a spawned process would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
