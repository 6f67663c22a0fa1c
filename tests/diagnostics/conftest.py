import pytest


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Refits run in this process, which is quicker than starting workers for so few."""
    monkeypatch.setenv("TRL_ASSESS_CORES", "1")
