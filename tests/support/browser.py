"""Real Chromium. Whatever a test does, a console error or a request to another site fails it."""

import contextlib
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.support import outside

HUNG_MS = 90_000
FLAGS = (
    "--disable-gpu",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
)


@contextlib.contextmanager
def chromium():
    # The shell is the same engine without windows and toolbars, which cost as much to draw as our pages.
    program = shutil.which("chromium-headless-shell") or outside.program("chromium")
    expect.set_options(timeout=HUNG_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@contextlib.contextmanager
def watched_page(browser, site, **options):
    """The page's `refusals` lists the HTTP errors that Chromium has logged. A test that causes one must take it."""
    context = browser.new_context(base_url=site, **{"viewport": {"width": 1280, "height": 900}} | options)
    context.set_default_timeout(HUNG_MS)
    page, wrong = context.new_page(), []
    page.refusals = []

    def logged(message):
        if message.type == "error":
            _, failed_call, status = message.text.partition("responded with a status of ")
            page.refusals.append(int(status[:3])) if failed_call else wrong.append(message.text)

    page.on("console", logged)
    page.on("pageerror", lambda error: wrong.append(error.stack or error.message))
    page.on("dialog", lambda box: (wrong.append(f"a script ran: {box.message}"), box.dismiss()))
    context.on("request", lambda sent: sent.url.startswith((site, "data:", "blob:")) or wrong.append(sent.url))
    with contextlib.closing(context):
        yield page
    assert (wrong, page.refusals) == ([], [])


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def cell(page, path):
    return page.locator(f'[name="{path}"]')
