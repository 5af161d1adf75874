"""Progress on standard error: a bar on a screen, and a plain line now and then in a log."""

import sys
import time
from collections.abc import Iterable
from typing import Any

from tqdm import auto, std

_BAR = "{desc}: {percentage:5.1f}%|{bar}| {elapsed} so far, {remaining} to go"
_LINE = "{desc}: {percentage:.1f}%, {elapsed} so far, {remaining} to go"
_WITHOUT_AN_END = "{desc} [{elapsed}]"
_SHORTEST_PAUSE_SECONDS = 10  # between the lines of a log
_PAUSE_OVER_ELAPSED = 0.1  # so that a day's log has under a hundred lines


def progress_bar(
    name: str,
    items: Iterable[Any] | None = None,
    *,
    total: float | None = None,
    delay: float = 2,
    **options: Any,
) -> Any:
    """A `tqdm` that stays hidden for `delay` seconds, and leaves nothing on a screen."""
    is_on_a_screen = (sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    kind, form = (auto.tqdm, _BAR) if is_on_a_screen else (_LogLines, _LINE)
    if items is None and total is None:
        form = _WITHOUT_AN_END
    return kind(items, name, total, leave=False, delay=delay, bar_format=form, **options)


class _LogLines(std.tqdm):
    _next_line = 0.0

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        """Gives False, or tqdm would go on to move the cursor."""
        if msg is None and self.desc and time.monotonic() >= self._next_line:
            print(self, file=self.fp, flush=True)
            pause = _PAUSE_OVER_ELAPSED * self.format_dict["elapsed"]
            self._next_line = time.monotonic() + max(_SHORTEST_PAUSE_SECONDS, pause)
        return False
