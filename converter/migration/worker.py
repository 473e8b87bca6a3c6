"""A worker process. Jobs come on stdin; each settled member and then the outcome leave on stdout. It ends with its parent."""

from __future__ import annotations

import gc
import itertools
import os
import pickle
import queue
import threading
from multiprocessing.connection import Connection

from atmo2cf.tuning import tune_process


def main() -> None:
    requests, replies = Connection(os.dup(0), writable=False), Connection(os.dup(1), readable=False)
    os.dup2(2, 1)  # whatever a library prints must not get between the replies
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(requests.recv_bytes())
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    tune_process()
    from atmo2cf.migration.work import perform

    def reply(message: object) -> None:
        try:
            replies.send(message)
        except BrokenPipeError:
            os._exit(0)

    for number in itertools.count():
        plan, job = pickle.loads(jobs.get())
        reply(perform(plan, job, reply))
        gc.collect()  # lets go of the source's mapping, and so of the room that a deleted copy takes
        if number == 0:
            gc.freeze()  # the modules and tables need no more visits


if __name__ == "__main__":
    main()
