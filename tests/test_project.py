import re
import subprocess
import sys

import pytest

from ts1core.resources import APP_ROOT

DOCUMENTS = [APP_ROOT / "README.md", *sorted((APP_ROOT / "docs").glob("*.md"))]


def examples(document):
    return re.findall(r"```python\n(.*?)```", document.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("document", [*filter(examples, DOCUMENTS)], ids=lambda path: path.name)
def test_examples_run_and_print_what_they_say(document, capsys):
    code = "\n".join(examples(document))
    exec(code, {})
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda path: path.name)
def test_links_between_documents(document):
    targets = re.findall(r"\]\((?!http)([^)#]+)", document.read_text("utf-8"))
    assert [target for target in targets if not (document.parent / target).exists()] == []


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, ts1core; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"streamlit", "plotly", "pandas", "scipy", "numba", "sklearn", "PIL"}
