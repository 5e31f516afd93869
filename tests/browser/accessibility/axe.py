from axe_playwright_python.sync_playwright import Axe

WCAG_2_1_AA = {"runOnly": {"type": "tag", "values": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]}}


def violations(page, context=None):
    found = Axe().run(page, context, WCAG_2_1_AA).response["violations"]
    return [(each["id"], node["html"][:150]) for each in found for node in each["nodes"]]
