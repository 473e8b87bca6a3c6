"""Settings for a process that is ours alone: the command, or a worker. The library changes none of them."""

from __future__ import annotations

import gc
import os


def tune_process() -> None:
    # No linear algebra is done, and starting its threads takes longer than a small conversion.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A tree is some 100,000 small objects that all stay alive, which the collector would go through again and again.
    gc.set_threshold(200_000)
