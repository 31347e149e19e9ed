"""Standard streams that may be full or closed, and that a plugin's code shares."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_STDIN, _STDOUT, _STDERR = range(3)
_KILLED_BY_SIGPIPE = 141
"""The exit code that a shell gives other commands whose reader has gone."""


class _Outlet(io.FileIO):
    """A stream that drops all output after its first write error, so that results get saved."""

    fault: OSError | None = None

    def write(self, data: Any) -> int:
        if not self.fault:
            try:
                return super().write(data)
            except OSError as error:
                self.fault = error
        return len(data)


@contextmanager
def guarded_streams(*, until_exit: bool) -> Iterator[None]:
    """Turn a fault of standard output into one line at the end, and the exit code 1.

    `sys.stdout` gets a descriptor of its own, so that `reserved_stdout` can redirect descriptor 1.
    If the process ends with the command, `until_exit` leaves that redirection in place,
    since libraries may print as they shut down.
    """
    _fill_closed_descriptors()
    with ExitStack() as stack:
        if _needs_guard(sys.stderr, sys.__stderr__):
            errors = _Outlet(_STDERR, "w", closefd=False)
            stack.enter_context(redirect_stderr(_as_text(errors, like=sys.stderr)))
        if _needs_guard(sys.stdout, sys.__stdout__):
            if sys.stdout:
                sys.stdout.flush()
            output = _Outlet(os.dup(_STDOUT), "w")
            text = stack.enter_context(_as_text(output, like=sys.stdout))
            stack.enter_context(redirect_stdout(text))
            stack.enter_context(_telling_faults(output))
            if not until_exit:
                stack.callback(_restore_descriptor, output)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # A legacy code page lacks some characters.
                stream.reconfigure(errors="replace")
        yield


@contextmanager
def reserved_stdout() -> Iterator[TextIO]:
    """Yield standard output, and send all other printing, even by C code, to standard error."""
    reserved = sys.stdout
    if isinstance(getattr(getattr(reserved, "buffer", None), "raw", None), _Outlet):
        os.dup2(_STDERR, _STDOUT)
    with redirect_stdout(sys.stderr):
        yield reserved


def _fill_closed_descriptors() -> None:
    """Fill each closed standard descriptor, or the next file to be opened would be printed into."""
    # Standard output is opened for reading, so that writing to it still fails.
    modes = {_STDIN: os.O_RDONLY, _STDOUT: os.O_RDONLY, _STDERR: os.O_WRONLY}
    for descriptor, mode in modes.items():
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, mode), True)  # It takes the lowest free number.


def _needs_guard(stream: TextIO | None, original: TextIO | None) -> bool:
    """Whether to wrap `stream`: not if a caller has replaced it, or it is a Windows console."""
    is_console = sys.platform == "win32" and stream is not None and stream.isatty()
    return stream is original and not is_console


def _as_text(outlet: _Outlet, like: TextIO | None) -> TextIO:
    encoding = like.encoding if like else "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(outlet), encoding, line_buffering=True)


@contextmanager
def _telling_faults(output: _Outlet) -> Iterator[None]:
    failure = None
    try:
        yield
    except SystemExit as ending:
        failure = ending.code
        raise
    finally:
        sys.stdout.flush()
        if isinstance(output.fault, BrokenPipeError):  # The reader has seen enough, as `head` has.
            raise SystemExit(failure or _KILLED_BY_SIGPIPE)
        if output.fault:
            print(f"Cannot write to standard output: {output.fault.strerror}.", file=sys.stderr)
            raise SystemExit(failure or 1)


def _restore_descriptor(output: _Outlet) -> None:
    """Point descriptor 1 back at standard output, once Python and C have flushed their buffers."""
    with suppress(OSError):
        if sys.__stdout__:
            sys.__stdout__.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
    os.dup2(output.fileno(), _STDOUT)
