import threading
import time
from types import SimpleNamespace

import pytest

from ts1core.errors import InputError, ServerFullError
from ts1core.limits import MEGABYTE as MB
from ts1core.ui.server import memory, scheduler
from ts1core.ui.server.scheduler import Kind, Scheduler, Task


def server(used=0):
    """With a budget of 1,000 MB, of which it took 100 at its start."""
    state = SimpleNamespace(budget=1000 * MB, now=100 * MB)
    state.used = lambda: state.now
    line, state.now = Scheduler(state), used * MB
    return line


def gets_a_turn(line, task):
    with line.turn(task, 0) as granted:
        return granted


def run(megabytes):
    return Task(Kind.RUN, megabytes * MB, megabytes * MB)


def test_two_in_each_queue_work_at_once_but_small_runs_only_if_one_is_held_up(monkeypatch):
    line = server()
    monkeypatch.setattr(scheduler, "_HELD_UP_SECONDS", 600)
    with line.turn(run(100), 0), line.turn(run(100), 0) as large, line.turn(run(1), 0) as small:
        assert large and small and not gets_a_turn(line, run(100))
        assert gets_a_turn(line, Task(Kind.ACTION)) and not gets_a_turn(line, run(1))
        monkeypatch.setattr(scheduler, "_HELD_UP_SECONDS", -1)
        with line.turn(run(1), 0) as second:
            assert second and not gets_a_turn(line, run(1))
    assert gets_a_turn(line, run(100))


def test_a_run_that_asks_again_keeps_its_place(monkeypatch):
    monkeypatch.setattr(scheduler, "_AT_ONCE", 1)
    line, order = server(), []
    tasks = {"late": run(1), "early": run(1)}

    def wait(name):
        with line.turn(tasks[name], 30) as granted:
            order.append(granted and name)

    with line.turn(run(1), 0):
        assert not gets_a_turn(line, tasks["early"])
        threads = [threading.Thread(target=wait, args=(name,)) for name in tasks]
        for count, thread in enumerate(threads, 1):
            thread.start()
            while len(line._waiting) < count:
                time.sleep(0.001)
    for thread in threads:
        thread.join()
    assert order == ["early", "late"]


def test_a_run_keeps_its_memory_between_turns_and_can_always_go_on():
    line, first, second = server(used=200), run(500), run(500)
    assert gets_a_turn(line, first) and not gets_a_turn(line, second)
    assert gets_a_turn(line, run(1)) and gets_a_turn(line, Task(Kind.ACTION, 500 * MB))
    line.memory.now = 900 * MB
    assert gets_a_turn(line, first)
    line.memory.now = 200 * MB
    line.release(first)
    assert gets_a_turn(line, second)


def test_uploads_leave_room_for_those_at_work_until_those_are_gone():
    line, photo = server(used=200), Task(Kind.UPLOAD, 600 * MB, 200 * MB)
    assert not gets_a_turn(line, Task(Kind.UPLOAD, 700 * MB)) and gets_a_turn(line, photo)
    assert not line.reserve(Task(Kind.UPLOAD, 500 * MB)) and gets_a_turn(line, run(800))
    del photo
    assert line.reserve(Task(Kind.UPLOAD, 500 * MB))


def test_a_task_with_no_room_waits_and_is_then_refused_with_the_figures(monkeypatch):
    line, task = server(used=900), run(300)
    assert not gets_a_turn(line, task) and task.short_of_memory_since
    monkeypatch.setattr(scheduler, "_IDLE_WAIT_SECONDS", -1)
    with pytest.raises(ServerFullError, match=r"300 MB .* spare 100 of its 1,000\..* Retry"):
        gets_a_turn(line, task)
    line.memory.now = 0
    assert gets_a_turn(line, task)


def test_a_task_is_not_refused_while_others_are_working_towards_its_room(monkeypatch):
    monkeypatch.setattr(scheduler, "_IDLE_WAIT_SECONDS", 0)
    line, task = server(), run(600)
    with line.turn(run(600), 0):
        assert not gets_a_turn(line, task)
        monkeypatch.setattr(scheduler, "_BUSY_WAIT_SECONDS", -1)
        with pytest.raises(ServerFullError):
            gets_a_turn(line, task)


def test_a_task_that_can_never_fit_is_refused_at_once():
    with pytest.raises(ServerFullError, match=r"Use a smaller .* --memory"):
        gets_a_turn(server(), run(1001))


def test_the_budget_is_the_hosts_or_else_a_share_of_the_machine_or_container(monkeypatch, tmp_path):
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(total=8000 * MB))
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [limit := tmp_path / "memory.max"])
    monkeypatch.delenv("TS1_MEMORY", raising=False)
    limit.write_text("max\n")
    assert memory.Memory().budget == 4000 * MB
    limit.write_text(f"{2000 * MB}\n")
    assert memory.Memory().budget == 1600 * MB
    monkeypatch.setenv("TS1_MEMORY", "6000")
    assert memory.Memory().budget == 6000 * MB
    for text in ("4GB", "4", "-1000"):
        monkeypatch.setenv("TS1_MEMORY", text)
        with pytest.raises(InputError, match="megabytes from 500"):
            memory.Memory()


def test_pages_go_two_at_a_time_but_none_waits_for_those_that_are_held_up(monkeypatch):
    line = server()
    monkeypatch.setattr(scheduler, "_HELD_UP_SECONDS", 600)
    with line.turn(Task(Kind.PAGE), 0) as first, line.turn(Task(Kind.PAGE), 0) as second:
        assert first and second and not gets_a_turn(line, Task(Kind.PAGE))
        assert gets_a_turn(line, Task(Kind.ACTION)) and gets_a_turn(line, run(1))
        monkeypatch.setattr(scheduler, "_HELD_UP_SECONDS", -1)
        with line.turn(Task(Kind.PAGE), 0):
            assert gets_a_turn(line, Task(Kind.PAGE))
