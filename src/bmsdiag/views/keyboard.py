"""Keys from the terminal, on Windows and elsewhere."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

if sys.platform == "win32":
    import msvcrt

    _SPECIAL = {"H": "up", "P": "down", "K": "left", "M": "right"}

    def is_interactive() -> bool:
        # NUL passes for a terminal on Windows, but has no console mode.
        import ctypes

        if not (sys.stdin and sys.stdin.isatty()):
            return False
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))

    def discard_typeahead() -> None:
        while msvcrt.kbhit():
            msvcrt.getwch()

    @contextmanager
    def single_keys() -> Iterator[None]:
        yield

    def read_key(timeout: float) -> str | None:
        deadline = time.monotonic() + timeout
        while not msvcrt.kbhit():
            if time.monotonic() >= deadline:
                return None
            time.sleep(0.02)
        key = msvcrt.getwch()
        return _SPECIAL.get(msvcrt.getwch(), "") if key in "\x00\xe0" else _named(key)

else:
    import select
    import termios
    import tty

    _SPECIAL = {"A": "up", "B": "down", "D": "left", "C": "right"}

    def is_interactive() -> bool:
        return bool(sys.stdin and sys.stdin.isatty())

    def discard_typeahead() -> None:
        termios.tcflush(sys.stdin, termios.TCIFLUSH)

    @contextmanager
    def single_keys() -> Iterator[None]:
        """Inside, `read_key` gets each key at once, unechoed."""
        saved = termios.tcgetattr(sys.stdin)
        try:
            tty.setcbreak(sys.stdin)
            yield
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSADRAIN, saved)

    def read_key(timeout: float) -> str | None:
        """A character, or up, down, left, right, enter, tab or escape. None if none came in time."""
        if not select.select([sys.stdin], [], [], timeout)[0]:
            return None
        typed = os.read(sys.stdin.fileno(), 1)
        if not typed:
            raise EOFError
        if typed == b"\x1b" or typed[0] >= 0xC0:  # the start of an arrow key or of a non-ASCII character
            time.sleep(0.01)
            rest = 2 if typed == b"\x1b" or typed[0] >= 0xE0 else 1
            if select.select([sys.stdin], [], [], 0)[0]:
                typed += os.read(sys.stdin.fileno(), rest)
        key = typed.decode(errors="replace")
        return _SPECIAL.get(key[-1], "") if key.startswith(("\x1b[", "\x1bO")) else _named(key)


def _named(key: str) -> str:
    if key == "\x03":
        raise KeyboardInterrupt
    return {"\r": "enter", "\n": "enter", "\t": "tab", "\x1b": "escape"}.get(key, key)
