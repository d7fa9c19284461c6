"""The pytest plugin. Every pytest run loads it, so what it needs is imported only when a test asks for a bench."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

from hil.errors import UnsupportedError

if TYPE_CHECKING:
    from hil.testing import Bench
    from sunloop.bench.session import BenchSession

SESSION = pytest.StashKey["BenchSession"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("sunloop", "charge controller bench").addoption
    add("--bench-file", metavar="BENCH.toml", help="Run on this bench. Default: a virtual one.")
    add("--bench-arm", action="store_true", help="Write to a real bench. Without this, only read.")
    add("--bench-drain", action="store_true", help="Allow tests that empty a real battery.")
    add("--bench-store", action="store_true", help="Allow tests that write a real controller's stored settings.")
    add("--bench-device", metavar="DEVICE", help="The virtual controller: victron, epever, renogy or thingset.")
    add("--bench-quirk", action="append", default=[], metavar="NAME", help="Give the virtual controller a quirk.")
    add("--bench-defect", metavar="NAME", help="Break the virtual controller.")


@pytest.hookimpl(wrapper=True, specname="pytest_runtest_setup")
def pytest_skip_unsupported_setup() -> Generator[None, None, None]:
    yield from _skipping_unsupported()


@pytest.hookimpl(wrapper=True, specname="pytest_runtest_call")
def pytest_skip_unsupported_call() -> Generator[None, None, None]:
    yield from _skipping_unsupported()


def _skipping_unsupported() -> Generator[None, None, None]:
    try:
        yield
    except UnsupportedError as error:
        raise pytest.skip.Exception(str(error), _use_item_location=True) from None


@pytest.fixture(scope="session")
def _bench_session(pytestconfig: pytest.Config) -> "BenchSession":
    from sunloop.bench.session import BenchSession

    if SESSION not in pytestconfig.stash:
        pytestconfig.stash[SESSION] = BenchSession.from_pytest(pytestconfig)
    return pytestconfig.stash[SESSION]


@pytest.fixture
def bench(_bench_session: "BenchSession", request: pytest.FixtureRequest) -> Iterator["Bench"]:
    """A charge controller and its instruments, with their outputs off. All is put back after the test."""
    try:
        with _bench_session.open() as opened:
            yield opened
    finally:
        if _bench_session.trouble:
            request.session.shouldfail = f"the bench was stopped: {_bench_session.trouble}"


@pytest.fixture
def charging_bench(bench: "Bench") -> "Bench":
    """The bench in full sun, once current flows."""
    from hil.acceptance import START_S, is_charging

    if bench.has_source:
        bench.full_sun()
    reading = bench.wait_until(
        lambda each: is_charging(each) or each.stage == "float", START_S if bench.has_source else 0
    )
    if reading is None and bench.has_source:
        pytest.fail(f"it has not started to charge after {START_S} s of sun", pytrace=False)
    if reading is None:
        pytest.skip("no current flows, and the bench has no source")
    return bench


@pytest.fixture
def draining_bench(_bench_session: "BenchSession", request: pytest.FixtureRequest) -> "Bench":
    """The bench, for a test that empties the battery. On a real one that needs its own opt-in."""
    if not _bench_session.may_drain:
        pytest.skip("draining a real battery needs its own opt-in")
    opened: Bench = request.getfixturevalue("bench")
    return opened
