import pytest
from playwright.sync_api import sync_playwright

from tests.support.processes import need, unused_port

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium", "chromium"), args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page with cookies of its own. The test fails if a script throws, or anything is fetched from elsewhere."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(20_000)
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    yield page
    for context in browser.contexts:
        context.close()
    assert faults == []


@pytest.fixture
def board(site):
    site.http_port = unused_port()
    site.url, site.listen = f"http://127.0.0.1:{site.http_port}", f'listen = "127.0.0.1:{site.http_port}"\n'
    site.configure(http=site.listen)
    return site
