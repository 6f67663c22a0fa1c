"""`--scheduler`, against a real Dask scheduler and workers that are started here, on loopback."""

import logging
import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from management_helpers import assert_same, evaluate, paths

import trl_assess
from trl_assess import cluster
from trl_assess.jobs import estimator
from trl_assess.management import runner
from trl_assess.workers import run_all

distributed = pytest.importorskip("distributed")

HOST = "127.0.0.1"
PRIVATE = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
TRIAL = {"mse.draws": 6, "mse.years": 2}


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self, folder):
        port, self.folder, self.processes = free_port(), folder, []
        self.address = f"tcp://{HOST}:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *PRIVATE]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def worker(self):
        options = "--no-nanny", "--nthreads", "1", "--local-directory", str(self.folder)
        return self._start("worker", self.address, *options)

    def wait_for(self, workers):
        with distributed.Client(self.address, timeout=60, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=60)


@contextmanager
def running(folder, workers):
    made = Cluster(folder)
    try:
        made.workers = [made.worker() for _ in range(workers)]
        made.wait_for(workers)
        yield made
    finally:
        for process in made.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask"), 2) as made:
        yield made


@pytest.fixture
def sent(monkeypatch):
    """The tasks that went to the cluster, so that a run on local cores cannot pass for one."""
    real, futures = distributed.Client.submit, []

    def submit(*arguments, **options):
        futures.append(real(*arguments, **options))
        return futures[-1]

    monkeypatch.setattr(distributed.Client, "submit", submit)
    return futures


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(estimator, "fit_mle", lambda _: pytest.fail("the fit came first"))
    monkeypatch.setattr(cluster, "WAIT_SECONDS", 0.5)


def test_the_refits_of_diagnose_are_the_same_on_a_cluster(two_workers, sent):
    settings = {"diagnostics.peels": 2, "diagnostics.jitter_starts": 3}
    local, remote = (
        trl_assess.diagnose(only=["retrospective", "jitter"], overrides=settings, scheduler=address)
        for address in (None, two_workers.address)
    )
    assert remote.to_dict()["checks"] == local.to_dict()["checks"]
    assert len(sent) >= 2


def test_a_users_function_and_its_faults_cross_the_cluster(two_workers, sent):
    mine = {"mine": lambda data: 200 * data.series("midyear_survey.age1").values[-1]}
    remote = evaluate(["mine"], procedures=mine, scheduler=two_workers.address)
    assert sent
    assert_same(paths(remote)["mine"], paths(evaluate(["mine"], procedures=mine))["mine"])
    with pytest.raises(trl_assess.InputError, match="did not return a TAC"):
        evaluate(["mine"], procedures={"mine": lambda _: None}, scheduler=two_workers.address)


def test_a_worker_of_another_release_is_refused(two_workers, monkeypatch):
    with cluster.scheduled(two_workers.address):
        monkeypatch.setattr(cluster, "__version__", "0.0.0")  # as if it had joined later
        with pytest.raises(trl_assess.InputError, match="a worker does not have trl-assess"):
            list(run_all(os.getpid, [()]))
    with pytest.raises(trl_assess.InputError, match=f"the worker at tcp://{HOST}"):
        cluster.check_scheduler(two_workers.address)


def test_a_trial_is_the_same_on_a_cluster(two_workers, sent):
    local = evaluate(["rule1", "survey"], TRIAL).to_dict()["procedures"]
    remote = evaluate(["rule1", "survey"], TRIAL, scheduler=two_workers.address)
    assert remote.to_dict()["procedures"] == local
    assert len(sent) == 4  # two chunks of refits, one of the survey rule, and the reference points


def test_a_trial_is_the_same_when_a_worker_stops_midway(two_workers, monkeypatch):
    monkeypatch.setattr(runner, "_BATCH", 2)
    doomed = two_workers.workers[0]
    pid = doomed.pid

    def rule(data):
        if os.getpid() == pid and data.year == 2012:  # in the middle of a chunk
            os._exit(1)
        return 200 * data.series("midyear_survey.age1").values[-1]

    local, remote = (
        evaluate(
            ["mine", "survey"], {"mse.draws": 20}, procedures={"mine": rule}, scheduler=address
        )
        for address in (None, two_workers.address)
    )
    assert doomed.wait(timeout=60) == 1
    assert remote.to_dict()["procedures"] == local.to_dict()["procedures"]


@pytest.mark.parametrize("command", ["mse", "project", "diagnose"])
def test_a_closed_port_is_found_before_the_fit(cli, workdir, no_fit, command):
    address = f"tcp://{HOST}:{free_port()}"
    outcome = cli(command, "--scheduler", address, status=2)
    assert f"no scheduler answers at {address}" in outcome.stderr
    assert not list(workdir.iterdir())


def test_an_empty_address_is_refused(cli, no_fit):
    assert "address is empty" in cli("mse", "--scheduler", " ", status=2).stderr


def test_a_scheduler_with_no_workers_and_one_that_stops(cli, tmp_path, no_fit, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    with running(tmp_path, 0) as made:
        outcome = cli("mse", "--scheduler", made.address, status=2)
        assert "has no workers" in outcome.stderr and "dask worker" in outcome.stderr
        made.worker()
        made.wait_for(1)
        with cluster.scheduled(made.address):
            assert list(run_all(abs, [(-1,)])) == [1]
            made.scheduler.kill()
            with pytest.raises(trl_assess.InputError, match="stopped answering"):
                list(run_all(abs, [(-1,)]))
    assert "Traceback" not in caplog.text
