import csv
import html
import io
import re

import pytest

from integration.review import lot_history
from tests.integration.review.conftest import fields_in, text_of
from tests.support.site import Site
from tests.support.story import MARKUP, PASSWORD


def rows(page):
    return [int(n) for n in re.findall(r'<td class="number"><a href="/record/(\d+)"', page.text)]


def test_every_link_leads_to_a_page_and_markup_stays_text(open_site, database):
    browser = open_site(Site(database))
    browser.sign_in("qa")
    seen, waiting = set(), ["/"]
    while waiting:
        page = browser.get(waiting.pop())
        assert page.status_code == 200, page.url
        if "html" in page.headers["content-type"]:
            text = page.text.replace('<script type="module" src="/script/main.js">', "")
            assert not re.search("<img|<script|https?://", text), page.url
            links = {html.unescape(found) for found in re.findall('href="(/[^"]*)"', page.text)}
            links = {link for link in links if "sort=" not in link or link.count("&") == 1}
            waiting += links - seen
            seen |= links
    paths = {link.split("?")[0] for link in seen}
    assert {"/lot", "/compare", "/report", "/export.csv", "/desk", "/lots", "/review"} <= paths


def test_a_lots_history_says_why_it_moved_and_who_caused_it(qa):
    text = re.sub(r"<[^>]*>", "", qa.get("/lot?plant=line-1&lot=A7").text)
    assert "start: 2027-01-07 07:00 CET → 2027-01-07 09:00 CET" in text
    assert "Lot started: A6 by operator" in text


@pytest.mark.parametrize(
    ("query", "actions"),
    [
        ({"who": "qc.l"}, ["lot.held"]),
        ({"why": "ONERROR"}, ["lot.held"]),
        ({"why": "%"}, []),
        ({"lot": "A8", "order": "up"}, ["lot.released", "lot.held"]),
        ({"lot": MARKUP}, ["lot.released"]),
        ({"what": "event.rejected", "since": "2020-01-01T00:00"}, ["event.rejected"]),
        ({"until": "2020-01-01T00:00"}, []),
        (
            {"exceptions": 1, "plant": "line-1", "sort": "what", "order": "up"},
            ["deviation.recorded", "downtime.reported", "lot.held", "plant.configured"],
        ),
    ],
)
def test_the_trail_is_filtered_and_sorted(qa, site, query, actions):
    records = site.records()
    assert [records[n - 1].action for n in rows(qa.get("/trail", params=query))] == actions


def test_the_trail_counts_only_so_far_ahead(qa, site, monkeypatch):
    assert f"Audit trail {len(site.records())} records" in text_of(qa.get("/trail"))
    monkeypatch.setattr("integration.review.trail_pages.RECORDS_A_PAGE", 2)
    monkeypatch.setattr("integration.review.trail_pages.MOST_COUNTED", 3)
    text = text_of(qa.get("/trail?page=2"))
    assert "more than 5 records" in text and "Next page" in text


@pytest.mark.parametrize(
    "address",
    [
        *("/version?plant=x", "/version?plant=line-1&number=99999999999999999999999", "/record/0"),
        *(
            "/lot?plant=line-1&lot=%00",
            "/trail?since=soon",
            "/trail?sort=hash",
            "/sign?first=9&last=2",
        ),
        *("/compare?plant=line-1&old=1&new=-1", "/nowhere", "/script/..%2Fapp.py"),
        *("/desk?plant=x", "/lots?plant=line-1&sort=x", "/lot/story?plant=line-1&lot=x"),
        *("/review?plant=x", "/review?until=soon", "/review?until=9999-12-31"),
    ],
)
def test_a_bad_address_gets_a_message(qa, address):
    page = qa.get(address)
    assert (page.status_code in (400, 404), 'class="alert"' in page.text) == (True, True)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_exported_cell_can_act_as_a_formula(qa, delimiter):
    text = qa.get("/export.csv").content.decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert "=cmd|x" in text
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]


def test_a_version_tells_what_was_planned_from_what_happened(qa):
    before, after = (qa.get(f"/version?plant=line-1&number={number}") for number in (1, 2))
    assert ('tag good">holds' in before.text, "deviat" in before.text) == (True, False)
    assert 'tag good">holds' not in after.text
    assert "What happened on the line deviates" in text_of(after)
    assert "What happened deviation Lot A6 started" in text_of(after)


def test_a_comparison_opens_with_a_summary(qa):
    text = text_of(qa.get("/compare?plant=line-1&old=2&new=3"))
    assert "version 3 1 lot moves only in time. Removed: A8." in text


def test_a_version_is_replayed_from_its_page(qa, site):
    page, action = "/version?plant=line-1&number=3", "/replay?plant=line-1&number=3"
    token = {"token": fields_in(qa.get(page), re.escape(html.escape(action)))["token"]}
    assert "fcfs reproduces the schedule exactly" in qa.post(action, data=token).text
    with site.database.write() as connection:
        connection.exec_driver_sql("DROP TRIGGER versions_no_update")
        connection.exec_driver_sql("UPDATE versions SET schedule = replace(schedule, 'A7', 'A9')")
    assert '"alert">The record or its schedule was changed' in qa.post(action, data=token).text


def test_the_replay_of_another_releases_version_shows_what_has_changed(qa, monkeypatch):
    page, action = "/version?plant=line-1&number=3", "/replay?plant=line-1&number=3"
    token = {"token": fields_in(qa.get(page), re.escape(html.escape(action)))["token"]}
    monkeypatch.setattr("worker.admin.replay.__version__", "9.0.0")
    monkeypatch.setattr("strategies.registry._locations", lambda model: {})
    replayed = qa.post(action, data=token).text
    assert '"notice">fcfs cannot be run again' in replayed and '"alert"' not in replayed


def test_a_lots_story_is_whole_and_oldest_first(qa, site, monkeypatch):
    monkeypatch.setattr(lot_history, "STEPS_A_PAGE", 2)
    qa.form("/version?plant=line-1&number=3", "/sign", meaning="Approved", password=PASSWORD)
    page = qa.get("/lot/story?plant=line-1&lot=A8")
    told = [site.records()[number - 1] for number in rows(page)]
    published = "schedule.published"
    assert [r.action for r in told] == ["lot.released", published, published, "lot.held", published]
    assert all(record.hash[:12] in page.text for record in told)
    assert "Printed qa Approved" in text_of(page)
    assert "4 of these records are not signed for yet" in text_of(page)


def test_no_page_of_a_plant_has_a_time_in_utc(qa, site):
    (released,) = (r for r in site.records("lot.released") if r.lot_id == MARKUP)
    pages = ("/desk", "/lots", "/version", "/review", "/lot", "/lot/story", "/trail", "/plant")
    for path in pages:
        text = text_of(qa.get(path, params={"plant": "line-1", "lot": MARKUP}))
        assert "UTC" not in text, path
    assert "due: 2027-01-06 09:00:00 CET" in text_of(qa.get(f"/record/{released.sequence}"))
