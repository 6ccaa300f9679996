import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ipcwvar.ui.jobs import drawing
from tests.processes import wait_until


@pytest.fixture
def turns(monkeypatch):
    monkeypatch.setattr(drawing, "LONGEST_TURN", 600)
    return drawing.DrawingTurns()


def in_a_thread(action):
    thread = threading.Thread(target=action, daemon=True)
    thread.start()
    return thread


def test_pages_draw_one_at_a_time_in_their_order(turns):
    drawn = []
    with turns.taken(), turns.taken():
        for page in range(5):
            in_a_thread(turns.taken()(lambda page=page: drawn.append(page)))
            wait_until(lambda page=page: len(turns._waiting) > page, seconds=20)
        assert not drawn
    wait_until(lambda: len(drawn) == 5, seconds=20)
    assert drawn == [0, 1, 2, 3, 4]


def test_a_page_that_waits_or_fails_lets_others_draw(turns):
    drawn = threading.Event()
    with pytest.raises(ValueError), turns.taken():
        in_a_thread(turns.taken()(drawn.set))
        with turns.given_up():
            assert drawn.wait(20)
        drawn.clear()
        in_a_thread(turns.taken()(drawn.set))
        wait_until(lambda: turns._waiting, seconds=20)
        raise ValueError
    assert drawn.wait(20)


def test_a_page_that_hangs_holds_no_one_up_for_long(turns, monkeypatch):
    monkeypatch.setattr(drawing, "LONGEST_TURN", 0.05)
    with ThreadPoolExecutor(3) as pool, turns.taken():
        assert list(pool.map(turns.taken()(str), range(3), timeout=20)) == ["0", "1", "2"]
