"""These tests write their files in the working folder, so each gets an empty one."""

import pytest


@pytest.fixture(autouse=True)
def _own_folder(workdir):
    return workdir
