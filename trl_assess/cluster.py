"""Send tasks to a Dask cluster in place of the local cores."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from trl_assess.errors import Fault, InputError
from trl_assess.version import __version__
from trl_assess.workers import dispatching

WAIT_SECONDS = 10.0
_PLACE = "--scheduler"


@contextmanager
def scheduled(address: str | None) -> Iterator[None]:
    """Inside, `workers.run_all` uses the scheduler at `address`. With None, nothing changes."""
    if address is None:
        yield
        return
    client = _connect(address)
    try:
        _check_workers(client, address)
        with dispatching(partial(_run_all, client, address)):
            yield
    finally:
        client.close()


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


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WAIT_SECONDS)
    except TimeoutError:
        remedy = f"Start some with `dask worker {address}`."
        raise InputError(
            Fault(f"the scheduler at {address} has no workers.", remedy, _PLACE)
        ) from None
    # Sent as text: a worker without this package could not even unpack a function of ours.
    versions = client.run(eval, "__import__('trl_assess').__version__", on_error="return")
    if odd := [worker for worker, version in versions.items() if version != __version__]:
        problem = f"the worker at {odd[0]} does not have trl-assess {__version__}."
        raise InputError(Fault(problem, "Install the same release on every worker.", _PLACE))


def _run_all(
    client: Any, address: str, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[Any]:
    """If a worker stops, the scheduler gives its tasks to another."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    # Wrapped, so that Dask does not look for task graphs inside the arguments.
    waiting = deque(client.submit(partial(function, *task), pure=False) for task in tasks)
    try:
        while waiting:
            try:
                result = waiting[0].result(timeout=WAIT_SECONDS)
            except TimeoutError:
                _check_workers(client, address)
                continue
            waiting.popleft()
            yield result
    except (OSError, CancelledError, KilledWorker):
        problem = f"the cluster at {address} stopped answering, or its workers keep dying."
        remedy = "Restart it, and run the command again; `mse` and `project` take --resume."
        raise InputError(Fault(problem, remedy, _PLACE)) from None
