import re
import runpy
import subprocess
import sys
from importlib import metadata

import pytest

from tests.test_layout import MODULES, imports
from ts1core.resources import APP_ROOT

DOCUMENTS = [APP_ROOT / "README.md", *sorted((APP_ROOT / "docs").glob("*.md"))]


def anchors(document):
    headings = re.findall(r"(?m)^#+ (.*)", document.read_text("utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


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
    broken = []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", document.read_text("utf-8")):
        target = document.parent / (name or document.name)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, ts1core; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"streamlit", "plotly", "pandas", "scipy", "numba", "sklearn", "PIL"}


@pytest.mark.slow
def test_all_that_the_product_imports_is_declared_with_a_lower_bound():
    pins = runpy.run_path(str(APP_ROOT / ".ci" / "lowest.py"))["pins"]()
    declared = {pin.partition("==")[0] for pin in pins} | {"distributed"}
    imported = {name.partition(".")[0] for path in MODULES.values() for name in imports(path)}
    providers = metadata.packages_distributions()
    needed = {
        providers[name][0].lower().replace("_", "-")
        for name in imported - {"ts1core", *sys.stdlib_module_names}
    }
    assert "numpy" in needed and needed <= declared
