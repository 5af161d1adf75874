import io
import time

import pytest

from jaxfasc.progress import progress_bar

pytestmark = pytest.mark.quick


def test_a_days_log_has_few_plain_lines(capsys, monkeypatch):
    clock = [1000.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
    for _ in progress_bar("Growing", range(43_200), miniters=1):
        clock[0] += 2
    log = capsys.readouterr().err
    assert "\r" not in log and "\x1b" not in log
    lines = log.splitlines()
    assert 50 < len(lines) < 100
    assert lines[0] == "Growing: 0.0%, 00:02 so far, 23:59:58 to go"


def test_short_work_leaves_no_line(capsys):
    with progress_bar("Growing", total=3, delay=600) as bar:
        bar.update(3)
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_a_bar(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", screen)
    list(progress_bar("Growing", range(3), delay=0))
    assert screen.getvalue().startswith("\rGrowing:   0.0%|") and "\n" not in screen.getvalue()
