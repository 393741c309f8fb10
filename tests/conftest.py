import pytest
import scipy.linalg  # noqa: F401 - loads its BLAS, so that the limit reaches it
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """As the commands have. More only spin against the other test process."""
    with threadpool_limits(1):
        yield
