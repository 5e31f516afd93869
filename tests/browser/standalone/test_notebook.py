import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from tests.browser.accessibility.axe import violations
from ts1core.resources import APP_ROOT

LABEL = '"></iframe></script><img src=x onerror=alert(1)>'


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """The example, with its threshold under a hostile name."""
    notebook = nbformat.read(APP_ROOT / "examples" / "race-a-threshold.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace('"garrote"', repr(LABEL))
    folder = tmp_path_factory.mktemp("notebook")
    notebook.cells.append(nbformat.v4.new_code_cell('plane.save("map.html")'))
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    (folder / "export.html").write_text(HTMLExporter().from_notebook_node(notebook)[0], "utf-8")
    return folder


def test_the_example_plays_and_its_map_drags_in_an_html_export(exported, browser):
    page = browser.new_context(offline=True, viewport={"width": 1366, "height": 900}).new_page()
    page.goto((exported / "export.html").as_uri())
    run, plane = (page.frame_locator("iframe").nth(index) for index in (0, 1))
    status = run.locator(".ts1-status")
    expect(status).to_contain_text("Converged")
    run.get_by_role("button", name="Replay").click()
    expect(status).to_have_attribute("data-state", "running")
    expect(status).to_have_attribute("data-state", "finished")
    expect(run.locator(".ts1-chart .main-svg").first).to_be_attached()

    field = plane.locator(".ts1-map-field")
    field.drag_to(field, target_position={"x": 2, "y": 2})
    expect(plane.locator(".ts1-slider").first).to_contain_text("a / t = 1/8")
    expect(plane.locator("[data-tile=least] .ts1-legend")).to_contain_text(LABEL)
    assert not any(frame.locator("img[src=x]").count() for frame in page.frames)
    assert all(
        frame.evaluate("document.body.scrollHeight <= innerHeight") for frame in page.frames[1:]
    )
    page.context.close()


def test_a_saved_map_works_by_itself(exported, new_tab):
    page = new_tab(offline=True)
    page.goto((exported / "map.html").as_uri())
    expect(page.locator(".ts1-summary")).to_contain_text(LABEL)
    expect(page.locator(".ts1-chart .main-svg").first).to_be_attached()
    assert violations(page) == []
