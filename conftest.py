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
    nowhere = tmp_path_factory.mktemp("cache")
    os.environ.update(SKECG_MIRROR=nowhere.as_uri(), SKECG_CACHE=str(nowhere), MPLBACKEND="Agg")
