"""Send tasks to a Dask cluster in place of the local cores."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from trl_assess.errors import Fault, InputError
from trl_assess.version import __version__
from trl_assess.workers import dispatching

WAIT_SECONDS = 5.0
"""For the scheduler to answer, and for its first worker."""
PATIENCE_SECONDS = 60.0
"""For another worker to join, when the last has stopped in the middle of a run."""
_PLACE = "--scheduler"


@contextmanager
def scheduled(address: str | None) -> Iterator[None]:
    """Inside, `workers.run_all` uses the scheduler at `address`. With None, nothing changes."""
    if address is None:
        yield
        return
    client = _connect(address)
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it would print a traceback before our own message
    try:
        with _answering(address):
            _await_workers(client, address, WAIT_SECONDS)
            workers = client.get_versions(packages=[__package__])["workers"]
        for worker, found in workers.items():
            if found["packages"].get(__package__) != __version__:
                raise _other_release(f"the worker at {worker}", __version__)
        with dispatching(partial(_run_all, client, address)):
            yield
    finally:
        client.close()
        log.setLevel(level)


def check_scheduler(address: str | None) -> None:
    """Raises InputError now if `scheduled` would, so that no long fit is made in vain."""
    with scheduled(address):
        pass


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install the `cluster` extra here and on each worker: pip install ".[cluster]".'
        raise InputError(
            Fault("this needs Dask, which is not installed.", remedy, _PLACE)
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(Fault("the address is empty.", "Give it as tcp://HOST:PORT.", _PLACE))
    try:
        return Client(address, timeout=WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(Fault(f"no scheduler answers at {address}.", remedy, _PLACE)) from None


def _await_workers(client: Any, address: str, seconds: float) -> None:
    if client.status != "running":
        raise ConnectionError(address)
    try:
        client.wait_for_workers(1, timeout=seconds)
    except TimeoutError:
        remedy = f"Start some with `dask worker {address}`."
        raise InputError(
            Fault(f"the scheduler at {address} has no workers.", remedy, _PLACE)
        ) from None


def _other_release(worker: str, version: str) -> InputError:
    problem = f"{worker} does not have trl-assess {version}."
    return InputError(Fault(problem, "Install the same release on every worker.", _PLACE))


@contextmanager
def _answering(address: str) -> Iterator[None]:
    """Turns the ways in which a cluster breaks down into one message."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except (OSError, CancelledError, ClosedClientError, KilledWorker):
        problem = f"the cluster at {address} stopped answering, or its workers keep dying."
        remedy = "Restart it, and run the command again; `mse` and `project` take --resume."
        raise InputError(Fault(problem, remedy, _PLACE)) from None


def _work(version: str, function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    """Runs on a worker, which may have joined since the releases were compared."""
    if version != __version__:
        raise _other_release("a worker", version)
    return function(*task)


def _run_all(
    client: Any, address: str, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[Any]:
    """If a worker stops, the scheduler gives its tasks to another."""
    with _answering(address):
        # Wrapped, so that Dask does not look for task graphs inside the arguments.
        waiting = deque(
            client.submit(partial(_work, __version__, function, task), pure=False) for task in tasks
        )
        while waiting:
            try:
                result = waiting[0].result(timeout=WAIT_SECONDS)
            except TimeoutError:
                _await_workers(client, address, PATIENCE_SECONDS)
                continue
            waiting.popleft()
            yield result
