"""What a run says while it works.

Everything goes to the logger `hetann_spark`. Progress is also shown, as a live line on a terminal
and as plain lines anywhere else, unless a host application takes it from that logger.
"""

import logging
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

logger = logging.getLogger("hetann_spark")


class Progress:
    """Also keeps each stage's time and the warnings, for the report."""

    _LEVEL = logging.INFO

    def __init__(self, quiet: bool, is_command: bool = False) -> None:
        self.seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        self.subject = ""  # what the stages and warnings are about, if the run has several parts
        is_routed = logger.isEnabledFor(logging.INFO) and logger.hasHandlers()
        self._quiet, self._is_command = quiet or (is_routed and not is_command), is_command
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        self._stream = sys.stdout if hasattr(shell, "kernel") else sys.stderr  # notebooks tint that

    @contextmanager
    def stage(self, name: str, text: str) -> Iterator[None]:
        started, text = time.monotonic(), self._about(text)
        logger.log(self._LEVEL, "%s", text)
        with self._live(text):
            yield
        seconds = time.monotonic() - started
        self.seconds[name] = round(self.seconds.get(name, 0) + seconds, 3)
        if self._stream.isatty():
            self._show(f"{text} ({seconds:.1f} s)")

    def say(self, text: str) -> None:
        logger.log(self._LEVEL, "%s", text.strip())
        self._show(text)

    def _about(self, text: str) -> str:
        return f"[{self.subject}] {text}" if self.subject else text

    def _show(self, text: str) -> None:
        if not self._quiet:
            tqdm.write(text, file=self._stream)
            self._stream.flush()

    def warn(self, text: str) -> None:
        if (text := self._about(text)) in self.warnings:
            return
        self.warnings.append(text)
        if logger.hasHandlers():  # else `logging` would print it a second time
            logger.warning("%s", text)
        if self._is_command:
            tqdm.write(f"Warning: {text}", file=sys.stderr)
        else:
            warnings.warn(text, stacklevel=2)

    @contextmanager
    def _live(self, text: str) -> Iterator[None]:
        if self._quiet or not self._stream.isatty():
            self._show(text)
            yield
            return
        done = threading.Event()
        with tqdm(desc=text, bar_format="{desc} {elapsed}", file=self._stream, leave=False) as bar:

            def tick() -> None:
                while not done.wait(0.5):
                    bar.refresh()

            clock = threading.Thread(target=tick, daemon=True)
            clock.start()
            try:
                yield
            finally:
                done.set()
                clock.join()


class Unheard(Progress):
    """For stages that run within another, whose warnings are not about the user's documents."""

    _LEVEL = logging.DEBUG

    def __init__(self) -> None:
        super().__init__(quiet=True)

    def warn(self, text: str) -> None:
        self.say(text)
