"""The sample archive under the default plugins."""

import pytest

from sigindex import Index
from tests.end_to_end.sample import DATA


@pytest.fixture(scope="session")
def sample_index(tmp_path_factory):
    with Index(tmp_path_factory.mktemp("sample")) as index:
        assert not index.build(DATA / "archive", jobs=1).failures
        yield index
