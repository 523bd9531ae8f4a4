import pytest
from fastapi.testclient import TestClient

from sigindex.web.app import create_app


@pytest.fixture
def visit(index):
    """Makes a client that calls the application directly, without a socket."""
    return lambda **options: TestClient(create_app(index, **options), base_url="http://127.0.0.1:8000")


@pytest.fixture
def client(visit):
    return visit()
