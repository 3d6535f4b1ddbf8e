"""Single keys from the terminal, while a command runs in its foreground."""

from __future__ import annotations

import contextlib
import os
import select
import sys


class Keys:
    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        self._terminal: int | None = None
        if os.name != "posix" or not sys.stdout.isatty():
            return
        import termios
        import tty

        def restore() -> None:
            with contextlib.suppress(OSError, termios.error):  # it may be gone
                if _is_in_front(terminal):
                    termios.tcsetattr(terminal, termios.TCSANOW, usual)
            os.close(terminal)

        with contextlib.suppress(OSError, termios.error):
            # Standard input may be the radio's pipe.
            terminal = os.open(os.ttyname(sys.stdout.fileno()), os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
            usual = termios.tcgetattr(terminal)
            cleanup.callback(restore)
            if _is_in_front(terminal):
                tty.setcbreak(terminal)
                self._terminal = terminal

    @property
    def work(self) -> bool:
        return self._terminal is not None

    def pressed(self) -> str:
        """Since the last call, in lower case."""
        with contextlib.suppress(OSError):
            if (terminal := self._terminal) is not None and select.select([terminal], [], [], 0)[0]:
                return os.read(terminal, 16).decode(errors="ignore").lower() if _is_in_front(terminal) else ""
        return ""


def _is_in_front(terminal: int) -> bool:
    """From the background, touching the terminal would stop the process."""
    try:
        return os.tcgetpgrp(terminal) == os.getpgrp()
    except OSError:  # it does not control this process
        return True
