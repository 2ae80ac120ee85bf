"""What happens to a test whose outside material is not installed."""

import os

import pytest


def missing(reason):
    """Skip the test, except in CI, where a skip would hide that nothing was checked."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
