"""Progress of a long solve, on standard error."""

import sys
import time


class Progress:
    """Silent for short solves. A terminal gets one line that is rewritten, and a log a new line now and then."""

    def __init__(self) -> None:
        self.terminal = sys.stderr.isatty()
        self.start = time.monotonic()
        self.due = self.start + (0.5 if self.terminal else 2.0)

    def __call__(self, message: str) -> None:
        now = time.monotonic()
        if now >= self.due or message.startswith("refinement"):
            self.due = now + (0.2 if self.terminal else 5.0)
            line = f"[{now - self.start:4.0f} s] {message}"
            print(f"\r\x1b[K{line}\r" if self.terminal else line + "\n", end="", file=sys.stderr, flush=True)


def clear_progress() -> None:
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
