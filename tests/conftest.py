import os

import pytest
from hypothesis import HealthCheck, settings

from tests.environment import SHARED, require

# Small matrices gain nothing from BLAS threads, and tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    require(SHARED.is_dir(), "the reference data in ../shared")
    return SHARED
