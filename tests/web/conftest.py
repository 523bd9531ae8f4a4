import pytest
from fastapi.testclient import TestClient

from sigindex.web.app import create_app
from sigindex.web.served import ServedIndex


@pytest.fixture
def visit(index):
    """Makes a client that calls the application directly, without a socket."""
    with ServedIndex(index.path) as served:
        yield lambda **options: TestClient(create_app(served, **options), base_url="http://127.0.0.1:8000")


@pytest.fixture
def client(visit):
    return visit()
