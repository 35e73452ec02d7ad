"""Processes that come to harm. They are forked from this one, which spares them the imports."""

import os
import resource
import signal
import sys
import traceback
from contextlib import contextmanager
from itertools import count

from monitor.store.connection import Connection

KILLED = -signal.SIGKILL
_CHANGES = (
    *((Connection, name) for name in ("rows", "each", "insert")),
    *((os, name) for name in ("fsync", "rename", "replace", "unlink", "mkdir", "rmdir", "symlink")),
)
# A kill among these leaves the files as a kill at the next other step does.
_NOTHING_ON_DISK = ("SELECT", "PRAGMA table_info", "CREATE TEMP")


def fork(work):
    """Gives the process's id."""
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    try:
        work()
        os._exit(0)
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
    finally:
        os._exit(70)


def status_of(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def forked(work):
    return status_of(fork(work))


def at_each_step(act):
    """In a victim: calls `act(number, is_lasting)` after each change to a database or a folder."""
    steps = count()

    def watched(original):
        def call(*arguments, **options):
            result = original(*arguments, **options)
            sql = arguments[1] if isinstance(arguments[0], Connection) else "COMMIT"
            if not sql.startswith(_NOTHING_ON_DISK):
                act(next(steps), sql.startswith(("COMMIT", "VACUUM")))
            return result

        return call

    for owner, name in _CHANGES:
        setattr(owner, name, watched(getattr(owner, name)))


def steps_in(work):
    """Does the work in a victim. Gives for each of its steps whether its effect is lasting."""
    reading, writing = os.pipe()

    def counted():
        at_each_step(lambda _, is_lasting: os.write(writing, bytes([is_lasting])))
        work()

    pid = fork(counted)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        steps = list(pipe.read())
    assert status_of(pid) == 0
    return steps


def some_step(random, steps):
    """Most often a lasting one, since the others lie many to a transaction."""
    return random.choices(range(len(steps)), [1 + 9 * lasting for lasting in steps])[0]


def die_at(step):
    at_each_step(lambda number, _: number == step and os.kill(os.getpid(), signal.SIGKILL))


def limit_files(size):
    """Stands for a full disk: this process can write no file beyond a size. None lifts it."""
    limit = resource.RLIM_INFINITY if size is None else size
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))


@contextmanager
def tally():
    """Gives a function for a victim to call, and a list that then gets an item for each call."""
    (reading, writing), calls = os.pipe(), []
    with os.fdopen(reading, "rb") as pipe:
        try:
            yield lambda: os.write(writing, b"."), calls
        finally:
            os.close(writing)
        calls += pipe.read()
