"""A worker process: jobs come pickled on stdin, and outcomes leave on stdout. It ends the moment its parent does."""

from __future__ import annotations

import gc
import itertools
import os
import pickle
import queue
import threading

from atmo2cf.tuning import tune_process


def main() -> None:
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # whatever a library prints must not get between the replies
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    tune_process()
    from atmo2cf.migration.work import perform

    for number in itertools.count():
        outcome = perform(*pickle.loads(jobs.get()))
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)
        gc.collect()  # lets go of the source's mapping, and so of the room that a deleted copy takes
        if number == 0:
            gc.freeze()  # the modules and tables need no more visits


if __name__ == "__main__":
    main()
