import pytest
from hypothesis import settings

from mcpt.execution import batches

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Fills the cache, so that no subprocess of a test has to compile."""
    batches.warm_up()
