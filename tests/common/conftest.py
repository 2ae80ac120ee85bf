import pytest

from lyapkit import _core


@pytest.fixture
def every_checkpoint(monkeypatch):
    """Progress is reported, and signals are handled, at each chance and not by the clock."""
    monkeypatch.setattr(_core, "NOTICE_SECONDS", 0.0)
