import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from threadpoolctl import threadpool_info

import riskcop
from riskcop.parallel import Runner, connect
from tests.markets import market, quick
from tests.parallel.tasks import meet

STRATEGY = quick({"simulation.replicates": 20, "model.window": 150, "model.degrees": "posterior"})


def numbers(**keywords):
    study = riskcop.run_study(market(), STRATEGY, **keywords)
    backtest = riskcop.run_backtest(market(), STRATEGY.replace({"simulation.replicates": 2}), **keywords)
    return (
        study.levels[0].replicates.weights.to_numpy().tolist(),
        study.levels[0].cvar,
        backtest.forecasts.to_dict(),
    )


@pytest.fixture(scope="module")
def alone():
    return numbers(workers=1)


def test_processes_and_threads_give_the_numbers_of_one_worker(alone, tmp_path):
    # A run does not wait for its workers to start, so this one is made ready first.
    Runner(workers=2).map(meet, STRATEGY, [tmp_path] * 2)
    assert numbers(workers=2) == alone
    with ThreadPoolExecutor(3) as threads:
        assert numbers(executor=threads) == alone


def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(alone):
    import dask
    from distributed import LocalCluster

    with (
        # By default Dask would knock on the dead worker's door for half a minute.
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(
            2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
        ) as cluster,
        connect(cluster.scheduler_address) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(stage, done, total):
            if stage == "Replicates" and done >= 5 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        assert numbers(executor=client, progress=kill_midway) == alone
        assert not victims


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    import socket

    monkeypatch.setattr("riskcop.parallel.cluster._PATIENCE_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(riskcop.InputError, match="Cannot reach the Dask scheduler"), connect(address):
            pass


def test_blas_keeps_to_one_thread_and_progress_counts_up():
    calls = []
    with Runner.open(workers=1, progress=lambda *call: calls.append(call)) as runner:
        libraries = runner.map(
            lambda shared, item: threadpool_info(), None, range(2), runner.stage("Work", 2)
        )
    assert {library["num_threads"] for library in libraries[0] if "numpy" in library["filepath"]} <= {1}
    assert calls == [("Work", 0, 2), ("Work", 1, 2), ("Work", 2, 2)]


def test_ctrl_c_ends_busy_workers():
    script = """if True:
        import os, signal, time
        # A job started in the background inherits an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        from riskcop.parallel import Runner
        def task(shared, item):
            os.write(1, b"%d\\n" % os.getpid())
            time.sleep(90)
        Runner(workers=3).map(task, None, range(4))"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as process:
        workers = [psutil.Process(int(process.stdout.readline())) for _ in range(3)]
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert errors.count(b"Traceback") == 1
    assert not [worker for worker in workers if worker.is_running()]
