import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a test may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of real inputs (suite/, devices/, circuits/), which is not part of the project."""
    folder = os.environ.get("ORBITMAP_CORPUS")
    if not folder:
        pytest.skip("set ORBITMAP_CORPUS to run the corpus tests")
    return Path(folder)
