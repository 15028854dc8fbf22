"""Real Chromium, and a user who works it by mouse or by keyboard alone."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.needs import need
from tests.support.servers import eventually

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
_MOST_TABS = 150
# The first has the same engine, and saves drawing a window with its toolbars for each test.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")


@contextmanager
def chromium():
    program = need(next(filter(None, map(shutil.which, _PROGRAMS)), None), "Chromium")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def watched_page(browser, expected="$^", **options):
    """It fails on a dialog, an error, a breach of the content policy, or a request elsewhere."""
    context, trouble = browser.new_context(timezone_id="America/Chicago", **options), []
    page = context.new_page()
    page.on("dialog", trouble.append)
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: re.search(expected, line.text) or trouble.append(line.text))
    page.on(
        "request", lambda sent: re.match("data:|http://127.0.0.1", sent.url) or trouble.append(sent)
    )
    try:
        yield page
    finally:
        context.close()
    assert not trouble, trouble


def address_of(stack):
    printed = stack.folder / f"stdout-{len(stack.services) - 1}"
    return eventually(lambda: re.search(r"http://\S+", printed.read_text()))[0]


def sign_in(page, address, name, password):
    page.goto(address)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def change_password(page, old, new):
    page.get_by_label("Present password").fill(old)
    page.get_by_label("New password").fill(new)
    page.get_by_label("The same again").fill(new)
    page.get_by_role("button", name="Change it").click()


def barriers(page):
    """What axe-core finds against WCAG 2.1 at levels A and AA, and against its best practices."""
    from axe_playwright_python.sync_playwright import Axe

    tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "best-practice"]
    found = Axe().run(page, options={"runOnly": tags, "resultTypes": ["violations"]})
    return [(one["id"], one["nodes"][0]["html"][:200]) for one in found.response["violations"]]


class Mouse:
    def __init__(self, page):
        self.page = page

    def press(self, target):
        target.click()
        self.page.wait_for_load_state()

    def enter(self, field, text):
        self.page.wait_for_load_state()
        field.fill(text)

    def choose(self, field, text):
        field.select_option(label=text)


class Keyboard(Mouse):
    """Reaches everything with the Tab key, so what it can work is also in the order of focus."""

    def reach(self, target):
        self.page.wait_for_load_state()
        element = target.element_handle()
        for _ in range(_MOST_TABS):
            if element.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"The Tab key does not reach {target}")

    def press(self, target):
        self.reach(target)
        self.page.keyboard.press("Enter")

    def enter(self, field, text):
        self.reach(field)
        if field.get_attribute("type") == "datetime-local":  # in the order of American English
            year, month, day, hour, minute = re.split("[-T:]", text)
            half = "P" if int(hour) >= 12 else "A"
            self.page.keyboard.type(f"{month}{day}{year}")
            self.page.keyboard.press("Tab")
            self.page.keyboard.type(f"{int(hour) % 12 or 12:02}{minute}{half}")
        else:
            self.page.keyboard.press("Control+A")
            self.page.keyboard.type(text)

    def choose(self, field, text):
        self.reach(field)
        self.page.keyboard.type(text)
