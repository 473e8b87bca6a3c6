import pickle
import threading

import pytest

import atmo2cf
from atmo2cf.migration import processes, work
from support.migration import Mishaps
from support.servers import bucket, options, s3  # noqa: F401


@pytest.fixture(scope="session")
def product(tmp_path_factory):
    """The bytes of a product that converts in no time."""
    return atmo2cf.sample("DOR_VOR_AX", tmp_path_factory.mktemp("sample") / "product").read_bytes()


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source").mkdir()
    return tmp_path / "source"


@pytest.fixture
def destination(tmp_path):
    return tmp_path / "destination"


@pytest.fixture
def mishaps(tmp_path, monkeypatch):
    made = Mishaps(tmp_path / "mishaps")
    monkeypatch.syspath_prepend(made.folder)  # workers inherit the path
    yield made
    made.disarm()


@pytest.fixture
def in_process(monkeypatch):
    """Jobs run here and in turn, which saves the second that a worker takes to start. Gives the labels of what is converted."""
    turn, converted, write = threading.Lock(), [], work.write_output

    def perform(self, plan, job):
        with turn:
            return pickle.loads(pickle.dumps(work.perform(*pickle.loads(pickle.dumps((plan, job))))))

    def write_output(*arguments, label, **more):
        converted.append(label)
        return write(*arguments, label=label, **more)

    monkeypatch.setattr(processes.Processes, "perform", perform)
    monkeypatch.setattr(work, "write_output", write_output)
    return converted
