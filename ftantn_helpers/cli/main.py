"""Running a command, and turning each way that it can end into one plain message and an exit status."""

import os
import signal
import sys
from collections.abc import Sequence

from ..errors import InputError
from ..storage import FileInUseError, is_disk_full
from .parser import make_parser

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run `ftantn` with these arguments, and return its exit status."""
    options = make_parser().parse_args(argv)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # our arrays are small, and threads slow them
        os.environ.setdefault(name, "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack the letters of a user's name
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    try:
        from ..workbook.notices import use_plain_warnings
        from . import commands, studies

        use_plain_warnings()
        run = options.run if "run" in options else (vars(commands) | vars(studies))[options.command]
        status = run(options) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        is_the_machines = is_disk_full(error) or isinstance(error.__cause__, FileInUseError)
        return _fail(f"error: {_describe(error)}", FAILED if is_the_machines else BAD_INPUT)
    except KeyboardInterrupt:
        resumes = options.command in ("optimize", "sweep", "compare") and options.out
        return _fail("stopped." + " The same command resumes the run." * bool(resumes), INTERRUPTED)
    except BrokenPipeError:  # the reader has gone, as with `| head`
        return _drop_output()
    except OSError as error:
        _fail(f"error: {_describe(error)}", FAILED)
        return _drop_output()
    except MemoryError:
        return _fail("error: out of memory. Lower n_users, n_steps or --jobs.", FAILED)
    finally:
        signal.signal(signal.SIGTERM, on_terminate)


def _describe(error: Exception) -> str:
    """An error's message, with its file and without its number."""
    if not isinstance(error, OSError):
        return str(error)
    message = str(error) if isinstance(error, InputError) else error.strerror or " ".join(str(error).split())
    path = error.filename2 or error.filename or getattr(error.__cause__, "filename", None)
    return f"{path}: {message}" if path and str(path) not in message else message


def _fail(message: str, status: int) -> int:
    print(f"ftantn: {message}", file=sys.stderr)
    return status


def _drop_output() -> int:
    """If standard output cannot be written, discard it, or Python would report that again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return FAILED
