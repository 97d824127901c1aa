import pytest

from tests.dashboards.browser import launched


@pytest.fixture(scope="module")
def browser():
    with launched() as own:
        yield own
