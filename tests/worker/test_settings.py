import json
import logging

import pytest
import structlog

from schemas.errors import InputError
from worker.runtime import logs, settings


def test_flags_come_before_variables_and_those_before_the_file(tmp_path, monkeypatch):
    file = tmp_path / "site.toml"
    file.write_text("fast_concurrency = 3\nmilp_concurrency = 3\nretention_hours = 3", "utf-8-sig")
    monkeypatch.setenv("LOTLINE_FAST_CONCURRENCY", "4")
    monkeypatch.setenv("LOTLINE_MILP_CONCURRENCY", "4")
    monkeypatch.setenv("LOTLINE_REDIS_URL", "")
    found = settings.load(file, fast_concurrency=5)
    assert (found.fast_concurrency, found.milp_concurrency, found.retention_hours) == (5, 4, 3)
    assert found.redis_url is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [("redis_ulr = 'x'", "'redis_url'?"), ("log_level = 'loud'", "LOG_LEVEL"), ("a =", "Broken")],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (file := tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError) as refusal:
        settings.load(file)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("service", ["REVIEW", "METRICS"])
def test_a_port_that_kubernetes_has_set_is_explained(monkeypatch, service):
    monkeypatch.setenv(f"LOTLINE_{service}_PORT", "tcp://10.0.0.7:8421")
    with pytest.raises(InputError, match=f"lotline-{service.lower()}.*enableServiceLinks: false"):
        settings.load()


def test_the_other_variables_of_a_kubernetes_service_are_no_misspellings(monkeypatch):
    monkeypatch.setenv("LOTLINE_REDIS_PORT", "tcp://10.0.0.7:6379")
    for name in ("SERVICE_HOST", "SERVICE_PORT", "PORT_8421_TCP", "PORT_8421_TCP_PORT"):
        monkeypatch.setenv(f"LOTLINE_REVIEW_{name}", "1")
    assert settings.misspelt_variables() == []


def test_a_misspelt_variable_is_pointed_out(monkeypatch):
    monkeypatch.setenv("LOTLINE_REDIS_ULR", "x")
    assert settings.misspelt_variables() == [
        "LOTLINE_REDIS_ULR is no setting. Did you mean 'REDIS_URL'?"
    ]


@pytest.mark.parametrize("form", ["json", "console"])
def test_a_log_line_holds_no_secret_and_cannot_be_forged(capsys, form):
    logs.configure(settings.Settings(log_format=form))
    try:
        structlog.get_logger().info("ours", plant="a\nforged \x1b[2J", url="redis://u:hunter2@host")
        logging.getLogger("celery").error("Cannot connect to unix:///s?password=hunter2")
    finally:
        structlog.reset_defaults()
        logging.getLogger().handlers.clear()
    text = capsys.readouterr().err
    assert ("hunter2" in text, "\x1b" in text, len(text.splitlines())) == (False, False, 2)
    if form == "json":
        assert json.loads(text.splitlines()[0])["url"] == "redis://host"
