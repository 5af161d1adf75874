"""What all commands share: exit statuses, notes and JSON output."""

import json
import math
import re
import signal
import threading
from typing import Any

import click

from jaxfasc.limits import memory_limit, prepare_address_space

# The library's names for settings whose flags are spelt otherwise.
_FLAGS = {"e_h": "--eh", "e_o": "--eo", "birth_rate": "--birth-rate"}
# How XLA says it, should an estimate have let too much through.
_OUT_OF_MEMORY = re.compile("RESOURCE_EXHAUSTED|Out of memory allocating")


class BadInput(click.ClickException):
    exit_code = 2


class Shell(click.Group):
    """Bad input gives status 2 and other failures 1, each with a message and no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))
        try:
            if not set(ctx.args) & set(ctx.help_option_names):  # help loads nothing large
                prepare_address_space()
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError) or _OUT_OF_MEMORY.search(str(error)):
                raise BadInput(
                    f"this needs more memory than {memory_limit()} leaves: ask for a smaller "
                    "system, split the input, or raise the limit"
                ) from None
            if isinstance(error, ValueError):
                flag = _FLAGS.get(str(error).partition(" ")[0])
                raise BadInput(f"{flag}: {error}" if flag else str(error)) from None
            if isinstance(error, OSError):
                raise click.ClickException(str(error)) from None
            raise


def note(text: str) -> None:
    click.echo(text, err=True)


def echo_json(document: Any) -> None:
    """Prints strict JSON, in which NaN and infinity are null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    click.echo(json.dumps(finite(document), indent=2, allow_nan=False))
