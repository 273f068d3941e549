"""Settings shared by the tests and the docstring examples."""

import os

import matplotlib
import pytest
from helpers import unavailable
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


@pytest.fixture(autouse=True)
def _examples_on_real_records_need_the_data(request):
    is_example = isinstance(request.node, pytest.DoctestItem)
    sources = [example.source for example in request.node.dtest.examples] if is_example else []
    needs_data = any("fetch_" in source or "skecg.benchmark" in source for source in sources)
    if needs_data and not os.environ.get("SKECG_DATA"):
        unavailable("needs real recordings: set SKECG_DATA to a folder with mitdb/ and nstdb/")
