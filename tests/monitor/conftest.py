import contextlib
import itertools
import os
import shutil

import pytest

from tests.monitor.served import serving

PATIENCE = 60_000  # ms; only a test that fails waits this long


@pytest.fixture
def serve(tmp_path):
    """Starts a run with its page. The arguments are those of `serving`, after the folder."""
    folders = (tmp_path / str(number) for number in itertools.count())
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(serving(next(folders), *arguments, **options))


@pytest.fixture(scope="module")
def browser_tab():
    """One tab serves every test, as a new one takes a second."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the browser tests need chromium on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"]).new_page()
        tab.set_default_timeout(PATIENCE)
        yield tab


@pytest.fixture
def visit(browser_tab):
    """Opens a page. A script error, or a request to anywhere else, fails the test."""
    tab, errors, origins = browser_tab, [], []

    def check(request):
        if not request.url.removeprefix("blob:").startswith(tuple(origins)):
            errors.append(request.url)

    def note(error):
        errors.append(error)

    def open_page(served, curves=False):
        origins.append(f"{served.origin}/")
        if not curves:  # plotly takes a second to load
            tab.route("**/plotly.js", lambda route: route.fulfill(content_type="text/javascript", body=""))
        tab.goto(served.page.url)
        return tab

    tab.set_viewport_size({"width": 1280, "height": 900})
    tab.on("pageerror", note)
    tab.on("request", check)
    yield open_page
    tab.goto("about:blank")
    tab.unroute_all(behavior="ignoreErrors")
    tab.remove_listener("pageerror", note)
    tab.remove_listener("request", check)
    assert not errors
