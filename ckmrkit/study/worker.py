"""A local worker process: tasks come in on standard input, and outcomes go out."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import IO, Any, NoReturn

from ckmrkit.study.replicate import run_replicate

GRACE = 2.0  # seconds for a replicate to clear away its temporary files


def serve(task_fd: int, outcome_fd: int) -> NoReturn:
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    outcomes = os.fdopen(outcome_fd, "wb")
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=_listen, args=(os.fdopen(task_fd, "rb"), inbox)).start()
        reply: object = "ready"
        while True:
            pickle.dump(reply, outcomes)
            outcomes.flush()
            reply = run_replicate(*inbox.get())
    finally:
        _end()


def _listen(tasks: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes when the parent ends, however it ends, and that ends the worker."""
    try:
        while True:
            inbox.put(pickle.load(tasks))
    finally:
        if sys.platform != "win32":
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
            time.sleep(GRACE)
        _end()


def _end() -> NoReturn:
    """The worker leads its process group, so this also ends any simulator that it started."""
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)
