import re

import pytest
from argon2 import PasswordHasher
from fastapi.testclient import TestClient

from integration.audit.verify import verify
from integration.review import accounts
from integration.review.app import make_app
from integration.review.visit import Backend
from tests.support.story import PASSWORD, add_account, live_a_week
from worker.rules.registry import gate_titles


class Browser(TestClient):
    def form(self, page, action, **fields):
        """Submits the page's form for `action`, with its hidden fields."""
        form = re.search(rf'action="{action}">(.*?)</form>', self.get(page).text, re.DOTALL)
        hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form[1]))
        return self.post(action, data=hidden | fields)

    def sign_in(self, name, password=PASSWORD):
        return self.form("/sign-in", "/sign-in", name=name, password=password)


@pytest.fixture
def open_site(monkeypatch):
    monkeypatch.setattr(accounts, "_HASHER", PasswordHasher(1, 8, 1))

    def opened(site):
        def check():
            with site.database.read() as connection:
                return verify(connection)

        add_account(live_a_week(site).database, "qa")
        return Browser(make_app(Backend(site.database, gate_titles, check)))

    return opened


@pytest.fixture
def browser(open_site, site):
    return open_site(site)


@pytest.fixture
def qa(browser):
    browser.sign_in("qa")
    return browser
