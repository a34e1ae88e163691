"""Fixtures for the end-to-end tests, which drive the built program as a user does."""

import locale

import pytest
from harness import EMULATED_MODULE, LOCALES


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.unsanitized)])
def backend(request):
    """Each back end in turn; "cuda" is the CUDA sources under the host emulation.

    Under the sanitizers that is slow, and the C tests and the self-test run every kernel there.
    """
    if request.param == "cuda" and not EMULATED_MODULE.exists():
        pytest.skip("the emulated CUDA back end was not built")
    return request.param


@pytest.fixture
def decimal_comma():
    """A locale with a decimal comma: in force here, and in the environment of child processes."""
    assert (LOCALES / "de_DE.UTF-8").is_dir(), "build the target bullfrog_test_locale"
    former = locale.setlocale(locale.LC_NUMERIC)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOCPATH", str(LOCALES))
        patch.setenv("LC_ALL", "de_DE.UTF-8")
        locale.setlocale(locale.LC_NUMERIC, "")
        assert locale.localeconv()["decimal_point"] == ","
        yield
    locale.setlocale(locale.LC_NUMERIC, former)
