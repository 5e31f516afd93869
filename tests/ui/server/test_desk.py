import threading

from ts1core.ui.server import desk
from ts1core.ui.server.desk import Desk


def visitor(place, **options):
    came = threading.Event()

    def visit():
        with place.visit(**options):
            came.set()

    threading.Thread(target=visit, daemon=True).start()
    return came


def test_a_page_waits_for_the_one_ahead_and_a_slider_does_not(monkeypatch):
    monkeypatch.setattr(desk, "_LONGEST_VISIT_SECONDS", 600)
    with (place := Desk()).visit():
        page = visitor(place)
        assert visitor(place, queues=False).wait(30) and not page.wait(0.05)
        assert not place._is_free()
    assert page.wait(30)


def test_a_page_that_is_stuck_holds_up_neither_pages_nor_solvers(monkeypatch):
    monkeypatch.setattr(desk, "_LONGEST_VISIT_SECONDS", 0.01)
    monkeypatch.setattr(desk, "_GIVING_WAY_SECONDS", 0.05)
    with (place := Desk()).visit():
        assert visitor(place).wait(30)
        place.give_way()
        assert place._is_free()
