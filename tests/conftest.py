import gc
import importlib
import os
import platform
import signal
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.support import microsoft as microsoft_tools
from tests.support.postgres_server import MISSING, PostgresServer, find_programs
from tests.support.targets import RealPostgres, RealSqlServer, Replayed, compile_once

# The caches hold millions of syntax nodes, which every full collection would walk.
gc.set_threshold(100_000, 20, 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    # Shrinking would run the slow models hundreds of times.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# The files that `make test` leaves to `make test-slow`.
SLOW_FILES = (
    *("engines/*", "warehouses/*", "export/*", "cli/test_init*", "cli/test_report.py"),
    *("test_*_awkward.py", "test_forecast_ca*.py", "test_forecast_auto.py", "test_descent.py"),
    *("test_separated_levels.py", "test_without_inference.py", "test_robust_errors.py"),
    *("test_metrics.py", "test_publishing_gates.py", "test_lasso_notes.py", "test_economy.py"),
    *("test_self_test.py", "test_constant_data.py", "test_reading.py", "test_names.py"),
    *("test_docs.py", "test_demand_*.py"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A case for several targets runs on DuckDB at once, and on the others later.

    The examples and their variants take every model through each dialect. Beyond those, only
    awkward data can show a new fault: on Postgres, which raises where SQL Server does, and is real.
    """
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        target = parameters.get("target") or parameters.get("real_engine") or "duck"
        is_slow = target != "duck" or "public_data" in item.fixturenames
        if is_slow or any(map(item.path.match, SLOW_FILES)):
            item.add_marker(pytest.mark.slow)
        in_ci = ("duck", "postgres") if item.path.match("*_awkward.py") else ("duck",)
        if item.path.parent.name == "models" and target not in in_ci:
            item.add_marker(pytest.mark.exhaustive)


@pytest.fixture(scope="session", autouse=True)
def shared_compiles():
    # Imported first, so that it keeps the real function: a self-test also depends on its sample.
    import sqlgen.self_test  # noqa: F401

    with pytest.MonkeyPatch.context() as patch:
        for module in ("compiler", "running", "verification"):
            patch.setattr(f"sqlgen.{module}.compile_spec", compile_once)
        yield


@pytest.fixture(autouse=True)
def no_ambient_database(monkeypatch):
    monkeypatch.delenv("SQLGEN_DB", raising=False)


@pytest.fixture
def interruptible():
    """A shell starts a background job with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def postgres_server():
    if not find_programs():
        pytest.skip(MISSING)
    with closing(PostgresServer()) as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    with closing(RealPostgres(postgres_server)) as target:
        yield target


@pytest.fixture
def planning(monkeypatch):
    """The benchmark of prices and young series, which imports its neighbours by name."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("planning")


@pytest.fixture
def duck():
    with closing(Replayed("duckdb")) as target:
        yield target


@pytest.fixture
def tsql():
    with closing(Replayed("tsql")) as target:
        yield target


@pytest.fixture
def sql_server():
    url = os.environ.get("SQLGEN_TEST_TSQL_URL")
    if not url:
        pytest.skip("SQLGEN_TEST_TSQL_URL does not name a scratch T-SQL database")
    with closing(RealSqlServer(url)) as target:
        yield target


@pytest.fixture(params=["tsql", "sql_server"])
def any_tsql(request):
    """The replay, and a real server if there is one."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["duck", "postgres", "tsql"])
def target(request):
    """DuckDB, real Postgres and the T-SQL replay, in turn."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["duck", "postgres"])
def real_engine(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def microsoft():
    if not microsoft_tools.is_installed():
        if (platform.system(), platform.machine()) == ("Linux", "x86_64"):
            pytest.fail("Microsoft's T-SQL parser is missing. `make test` installs it.")
        pytest.skip("Microsoft's T-SQL parser is installed on Linux x86-64 only")
    with closing(microsoft_tools.Checker()) as checker:
        yield checker


@pytest.fixture
def public_data():
    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        pytest.skip("SQLGEN_PUBLIC_DATA does not name the folder of third-party data sets")
    return Path(folder)
