"""The library's events: notes are logged, warnings are warned, and exceptions stop the run.

An exception cannot pass through C. So one that is raised while the library works, by the user's
function or by a signal handler such as Ctrl-C's, is kept; the library is asked to stop; and the
exception is raised again when it has.
"""

import contextlib
import functools
import inspect
import logging
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from ._errors import BullfrogWarning
from ._library import Callback, Event, EventKind, decode_message

logger = logging.getLogger("bullfrog")


def warn_caller(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BullfrogWarning, stacklevel=level)


class Listener:
    def __init__(self) -> None:
        self._hooks: dict[EventKind, Callable[[Event], object]] = {}
        self._raised: BaseException | None = None
        self._can_raise = True

    def make_callback(self) -> Any:
        """The C function, which the caller keeps alive for as long as the library has it."""
        return Callback(self._hear)

    def _hear(self, pointer: Any, _user: object) -> bool:
        try:
            try:
                self._can_raise = True
                if self._raised is None:
                    self._dispatch(pointer.contents)
            finally:
                self._can_raise = False
        except BaseException as error:
            self._raised = error
        return self._raised is not None

    def _dispatch(self, event: Event) -> None:
        if event.kind == EventKind.NOTE:
            logger.info("%s", decode_message(event.text))
        elif event.kind == EventKind.WARNING:
            warn_caller(decode_message(event.text))
        elif event.kind in self._hooks:
            self._hooks[event.kind](event)

    def _handle_signal(self, handler: Any, number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            if self._can_raise:
                raise
            self._raised = error

    @contextlib.contextmanager
    def _guarding_signals(self) -> Iterator[None]:
        # Python runs signal handlers on the main thread alone.
        on_main = threading.current_thread() is threading.main_thread()
        with contextlib.ExitStack() as stack:
            for number in signal.valid_signals() if on_main else ():
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, functools.partial(self._handle_signal, handler))
            yield

    def call(
        self,
        function: Callable[..., object],
        *arguments: object,
        hooks: dict[EventKind, Callable[[Event], object]] | None = None,
    ) -> None:
        """Calls a library function that may send events. A hook may make such a call itself."""
        outer = self._hooks, self._can_raise
        try:
            with self._guarding_signals():
                self._hooks, self._can_raise = hooks or {}, False
                function(*arguments)
        finally:
            self._hooks, self._can_raise = outer
            if self._raised is not None:
                self._raise_kept()

    def _raise_kept(self) -> None:
        assert self._raised is not None
        try:
            raise self._raised from self._raised.__cause__
        finally:
            self._raised = None
