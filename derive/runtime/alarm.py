"""Raising an exception inside another thread's block of work, and nowhere else.

Python 3.11 raises an exception that is sent to a thread just where that thread stands. Later
versions raise it a little further on, which may be past the end of the block. There the working
thread raises its own, from a `sys.monitoring` callback that is on only while an alarm is ringing.
"""

import ctypes
import dis
import gc
import sys
import threading
import time
from types import CodeType, FrameType

POLL_SECONDS = 0.02
_DELICATE = ("__del__", "_find_and_load", "__enter__", "__exit__")
# Python guards every instruction that can fail, but not those with which a `with` closes.
_CAN_FAIL = ("BINARY_OP", "COMPARE_OP", "FOR_ITER", "LOAD_ATTR", "LOAD_GLOBAL", "LOAD_NAME")
_ONE_AT_A_TIME = threading.Lock()


class Alarm:
    """It is made and turned off by the thread that runs `block`, and rung by another."""

    def __init__(self, block: FrameType) -> None:
        self.thread = threading.get_ident()
        # No `Exception`, which SymPy would swallow; and its own kind, which no other alarm takes.
        self.error: type[BaseException] = type("Alarm", (BaseException,), {})
        self.off, self.lock = threading.Event(), threading.Lock()
        self.is_due = self.has_rung = False
        self._block: FrameType | None = block
        self._heard = threading.Event()

    def ring(self) -> None:
        """Again and again until it is turned off, since a library may swallow the exception."""
        self.is_due = True
        while not self.off.is_set():
            self._strike()
            self.off.wait(POLL_SECONDS)

    def turn_off(self) -> None:
        try:
            with self.lock:
                self.off.set()
            if self.has_rung:
                time.sleep(0)  # an exception that is on its way arrives here, not in the caller
        except self.error:
            pass
        finally:
            self.off.set()
            self._block = None

    def _strike(self) -> None:
        if sys.version_info >= (3, 12):
            monitoring, event = sys.monitoring, sys.monitoring.events.INSTRUCTION
            with _ONE_AT_A_TIME:
                tool = next(k for k in (4, 3, 5, 2, 1, 0) if monitoring.get_tool(k) is None)
                monitoring.use_tool_id(tool, "derive")
                monitoring.register_callback(tool, event, self._listen)
                self._heard.clear()
                monitoring.set_events(tool, event)
                self._heard.wait(POLL_SECONDS)
                monitoring.set_events(tool, monitoring.events.NO_EVENTS)
                monitoring.register_callback(tool, event, None)
                monitoring.free_tool_id(tool)
        else:
            with self.lock:
                if self._can_stop(sys._current_frames().get(self.thread)):
                    self.has_rung = True
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self.thread), ctypes.py_object(self.error)
                    )

    def _listen(self, code: CodeType, offset: int) -> None:
        is_ours = self.thread == threading.get_ident()
        if is_ours and not self._heard.is_set() and _is_guarded(code, offset):
            self._heard.set()
            if self._can_stop(sys._getframe(1)):
                self.has_rung = True
                raise self.error

    def _can_stop(self, frame: FrameType | None) -> bool:
        """Inside the block, but not in a finaliser, an import, or a `with` that opens or closes."""
        collecting = {getattr(callback, "__code__", None) for callback in gc.callbacks}
        while frame is not None and frame is not self._block:
            if frame.f_code in collecting or frame.f_code.co_name in _DELICATE:
                return False
            frame = frame.f_back
        return frame is not None and not self.off.is_set()


def _is_guarded(code: CodeType, offset: int) -> bool:
    """Whether an exception at this instruction would meet every `try` and `with` around it."""
    name = dis.opname[code.co_code[offset]]
    if name == "JUMP_BACKWARD":  # all that an empty loop does; some versions leave it unguarded
        guards = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
        return not guards or any(guard.start <= offset < guard.end for guard in guards)
    return name in _CAN_FAIL
