import threading

from ts1core.ui.server import desk
from ts1core.ui.server.desk import Desk


def visitor(place):
    came = threading.Event()

    def visit():
        with place.visit():
            came.set()

    threading.Thread(target=visit, daemon=True).start()
    return came


def test_a_page_waits_for_the_one_ahead(monkeypatch):
    monkeypatch.setattr(desk, "_LONGEST_VISIT_SECONDS", 600)
    with (place := Desk()).visit():
        page = visitor(place)
        assert not page.wait(0.05)
        assert not place._is_free()
    assert page.wait(30)


def test_a_page_that_is_stuck_holds_up_neither_pages_nor_solvers(monkeypatch):
    monkeypatch.setattr(desk, "_LONGEST_VISIT_SECONDS", 0.01)
    monkeypatch.setattr(desk, "_GIVING_WAY_SECONDS", 0.05)
    with (place := Desk()).visit():
        assert visitor(place).wait(30)
        place.give_way()
        assert place._is_free()
