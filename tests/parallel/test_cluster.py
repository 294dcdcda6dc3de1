"""A Dask cluster that each test starts on loopback, in threads of this process."""

import logging
from unittest.mock import Mock

import dask
import pytest
from distributed import Client, LocalCluster

from riskcop.errors import InputError, RiskcopError
from riskcop.parallel import Runner, connect
from tests.parallel.tasks import Counted, pause, process_id


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr("riskcop.parallel.cluster._SECONDS_BETWEEN_CHECKS", 0.05)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(1, threads_per_worker=1, processes=False, **options) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster.scheduler_address, timeout=2, set_as_default=False) as client:
        yield client


def refuse(shared, item):
    raise InputError("The task's own words.")


def test_a_shared_object_is_sent_once_and_a_tasks_error_comes_back(client, tmp_path):
    shared, runner = Counted(tmp_path / "log"), Runner(client)
    for count in (5, 0, 5):
        assert len(runner.map(process_id, shared, range(count))) == count
    assert shared.log.read_text().split() == ["packed", "unpacked"]
    with pytest.raises(InputError, match="own words"):
        runner.map(refuse, shared, range(3))


def test_losing_every_worker_is_a_clear_error(cluster, client, monkeypatch):
    monkeypatch.setattr("riskcop.parallel.cluster._SECONDS_WITHOUT_WORKERS", 0.2)
    with pytest.raises(RiskcopError, match=r"no workers for 0\.2 s"):
        Runner(client).map(pause, None, [0.02] * 500, on_progress=lambda done: cluster.scale(0))


def test_losing_the_scheduler_is_a_clear_error_and_no_traceback(cluster, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    with connect(cluster.scheduler_address) as client:
        line = cluster.scheduler.client_comms[client.id].comm

        def lose_scheduler(done):
            # As when it is killed, it stops listening and says no goodbye.
            cluster.loop.add_callback(cluster.scheduler.stop)
            cluster.loop.add_callback(line.abort)
            cluster.sync(cluster.scheduler.close)

        with pytest.raises(RiskcopError, match="scheduler was lost"):
            Runner(client).map(pause, None, [0.02] * 500, lose_scheduler)
        with pytest.raises(RiskcopError, match="scheduler was lost"):
            Runner(client).map(pause, None, [0])
    assert not [
        record for record in caplog.records if record.name == "distributed.client" and record.exc_info
    ]


def test_a_slow_scheduler_is_waited_for_and_a_silent_one_is_not(client, monkeypatch):
    answers = [TimeoutError(), TimeoutError(), *[client.nthreads()] * 1000]
    monkeypatch.setattr(client, "nthreads", Mock(side_effect=answers))
    assert len(Runner(client).map(process_id, None, range(2))) == 2
    monkeypatch.setattr("riskcop.parallel.cluster._SECONDS_OF_SILENCE", 0.1)
    monkeypatch.setattr(client, "nthreads", Mock(side_effect=TimeoutError))
    with pytest.raises(RiskcopError, match=r"no answer for 0\.1 s"):
        Runner(client).map(process_id, None, range(2))
