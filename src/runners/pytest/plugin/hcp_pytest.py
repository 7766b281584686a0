"""Tells `hcp run --scope-per-test` which test or fixture this process is running."""

import inspect
import os
from pathlib import Path

import pytest
from hcp_control import Control, Proxy

ADDRESS = "HCP_CONTROL"
BEFORE, AFTER = "(before all)", "(after all)"


def place_of(node):
    """A node's file, and the names below that."""
    file, titles = None, []
    for one in node.listchain():
        if isinstance(one, pytest.File) and not isinstance(one, pytest.Package):
            file, titles = str(one.path), []
        elif file:
            titles.append(one.name)
    return file, titles


def fail_with(message, item, report):
    try:
        pytest.fail(message, pytrace=False)
    except pytest.fail.Exception:
        raised = pytest.ExceptionInfo.from_current()
    failure = item.repr_failure(raised)
    # The short summary shows this, and pytest leaves it out where there is no traceback.
    failure.reprcrash = raised.getrepr(style="native").reprcrash
    if report.failed:
        report.sections.append(("what followed from that", report.longreprtext))
    report.outcome, report.longrepr = "failed", failure
    # A test that is expected to fail must not do so for want of a snapshot.
    vars(report).pop("wasxfail", None)


class ScopePerTest:
    def __init__(self, control):
        hello = control("hello")
        os.environ.update(hello["env"])
        self.control = control
        self.project = Path(hello["project"])
        self.proxy = Proxy(control, hello["env"]["HTTP_PROXY"], hello["mode"])
        self.faults = []
        self.has_failed = False
        self.has_entered = False

    def take_fault(self):
        fault = self.control("fault")
        if fault:
            self.faults.append(fault)
        return bool(fault)

    def fixture_place(self, fixturedef, node, params, end):
        """The same whichever test asks for the fixture first. Its source tells it from one that it overrides."""
        file, titles = place_of(node)
        code = getattr(inspect.unwrap(fixturedef.func), "__code__", None)
        source = Path(code.co_filename if code else "")
        is_own = self.project in source.parents and "site-packages" not in source.parts
        if is_own and str(source) != file:
            titles.insert(0, source.relative_to(self.project).as_posix())
        return file, [*titles, fixturedef.argname, *params, end]

    def shared_places(self, item):
        """Those of the fixtures that outlive a test."""
        owners = {"class": item.getparent(pytest.Class) or item, "module": item.getparent(pytest.Module)}
        definitions = getattr(getattr(item, "_fixtureinfo", None), "name2fixturedefs", {})
        spec = getattr(item, "callspec", None)
        for name, overrides in definitions.items():
            params = param_titles(spec.params[name], spec.indices[name]) if spec and name in spec.params else []
            for one in overrides:
                if one.scope != "function":
                    for end in BEFORE, AFTER:
                        yield self.fixture_place(one, owners.get(one.scope) or item.session, params, end)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef, request):
        if fixturedef.scope == "function":
            yield
            return
        params = param_titles(request.param, request.param_index) if hasattr(request, "param") else []

        def enter(end):
            self.control("enter", self.fixture_place(fixturedef, request.node, params, end))

        def leave(has_failed=False):
            self.control("leave", self.take_fault() or has_failed)

        # Finalizers run last to first, so these two surround the fixture's own.
        request.addfinalizer(leave)
        enter(BEFORE)
        outcome = yield
        leave(outcome.excinfo is not None and not isinstance(outcome.excinfo[1], pytest.skip.Exception))
        request.addfinalizer(lambda: enter(AFTER))

    def pytest_deselected(self, items):
        self.control("filtered", list({place_of(item)[0] for item in items}))

    def pytest_collectreport(self, report):
        # The tests of a class that cannot be collected are missing from their file.
        if report.failed and "::" in report.nodeid:
            self.control("filtered", [str(self.config.rootpath / report.nodeid.split("::")[0])])

    def pytest_configure(self, config):
        self.config = config

    def pytest_collection_finish(self, session):
        # xdist's controller does not get here. A pytest that a test starts is part of that test.
        os.environ.pop(ADDRESS, None)
        places = [place_of(item) for item in session.items]
        self.control("collected", places)
        # These leave tests out without deselecting them.
        options = session.config.option
        is_partial = any(getattr(options, name, False) for name in ("lf", "setuponly"))
        if is_partial or any("::" in arg for arg in session.config.args):
            self.control("filtered", list({file for file, _ in places}))

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_setup(self, item):
        self.control("enter", place_of(item))
        self.has_entered, self.has_failed = True, False
        yield

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item):
        report = (yield).get_result()
        # A miss in a set-up that went on is left for the test, which then fails instead of having an error.
        if not self.has_entered or (report.when == "setup" and report.passed):
            return
        self.take_fault()
        if self.faults:
            fail_with("\n\n".join(self.faults), item, report)
            self.faults.clear()
        self.has_failed |= report.failed
        if report.skipped:
            self.control("skipped", [place_of(item), *self.shared_places(item)])
        if report.when == "teardown":
            self.has_entered = False
            self.control("leave", self.has_failed)


def param_titles(value, index):
    """An object's repr may hold its address."""
    is_plain = value is None or isinstance(value, (str, bytes, int, float))
    return [repr(value) if is_plain else f"#{index}"]


# On import, as a conftest.py may make a client that reads the proxy variables once.
plugin = ScopePerTest(Control(os.environ[ADDRESS])) if ADDRESS in os.environ else None


def pytest_configure(config):
    if plugin and ADDRESS in os.environ:
        config.pluginmanager.register(plugin, "hcp-scope-per-test")


@pytest.fixture
def hcp_proxy():
    """The proxy of `hcp run --scope-per-test`: url, mode, respond() and wait_for()."""
    return plugin.proxy
