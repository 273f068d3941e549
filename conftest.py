"""Settings shared by the tests and the docstring examples."""

import os

import matplotlib
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
threadpool_limits(1)  # Tests run side by side.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _never_download(tmp_path_factory):
    """Workers share a cache, so that noise is extracted once. The mirror is no address."""
    cache = os.environ.get("SKECG_CACHE") or str(tmp_path_factory.getbasetemp().parent / "skecg")
    os.environ.update(SKECG_MIRROR="none://", SKECG_CACHE=cache, MPLBACKEND="Agg")
