import pytest

from support.distribution import built


@pytest.fixture
def wheel():
    return built("dist/lyapkit-*.whl")


@pytest.fixture
def sdist():
    return built("dist/lyapkit-*.tar.gz")
