import pytest

from integration.streams.connection import connect, weaknesses
from schemas.errors import InputError
from worker.service.broker import make_app


@pytest.mark.parametrize(
    "options",
    [
        "protocol=3",
        "decode_responses=true",
        "decode_responses=False&encoding=utf-16",
        "protocol=3&legacy_responses=false",
        "retry_on_timeout=true&health_check_interval=30&client_name=erp&max_connections=4",
    ],
)
def test_a_url_does_not_change_the_form_of_replies(start_redis, options):
    url = f"{start_redis().url}?{options}"
    with connect(url) as client:
        client.xadd("s", {"a": "b"}, id="1-0")
        assert client.xread({"s": "0"}) == [[b"s", [(b"1-0", {b"a": b"b"})]]]
    assert "?" not in make_app(url).conf.broker_url


@pytest.mark.parametrize(
    ("url", "told"),
    [
        ("redis://127.0.0.1?socket_timout=1", "Did you mean 'socket_timeout'"),
        ("redis://127.0.0.1?ssl_ca_certs=ca.pem", "needs rediss://"),
        ("redis://127.0.0.1?socket_timeout=soon", "socket_timeout"),
        ("redis://user:1?hunter2=x@127.0.0.1", "encode"),
    ],
)
def test_a_bad_option_is_named_and_a_password_is_not(url, told):
    with pytest.raises(InputError, match=told) as refusal:
        connect(url)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("default", "own", "told"),
    [
        ("off", "+@all", "`default` may not write"),
        ("off ~other:* +@all", "+@all", "`default` may not write"),
        ("off", "+@all -acl", "cannot be told"),
        ("off ~* &* +@all", "+@all", None),
    ],
)
def test_a_default_user_that_may_not_write_is_a_weakness(server, default, own, told):
    server.client.execute_command(*f"ACL SETUSER worker on >secret ~* {own}".split())
    with connect(server.url.replace("//", "//worker:secret@")) as client:
        server.client.execute_command(*f"ACL SETUSER default reset {default}".split())
        assert [told in weakness for weakness in weaknesses(client)] == [True] * bool(told)
