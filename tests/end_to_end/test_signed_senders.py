"""Signed senders on a running worker that takes no others, and signs what it sends."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from integration.client import Client, NoReplyError, UnprovenError
from integration.signing.entries import fields_of
from integration.signing.key_files import read_private
from integration.signing.keys import PrivateKey
from integration.store import trail
from integration.store.database import Database
from schemas import events
from schemas.jsontext import canonical
from tests.end_to_end.test_examples import ROOT, launch
from tests.support.lines import filled, lot, plant
from tests.support.needs import need
from tests.support.servers import RedisServer, eventually
from tests.support.stack import Stack
from tests.support.tampering import rewrite, switch_off_guards

RIGHTS = {
    "erp": ("lot.released", "lots.submitted"),
    "qa": ("lot.held", "hold.lifted"),
    "engineer": ("plant.configured",),
}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    with closing(RedisServer()) as server, closing(Stack(folder, redis_url=server.url)) as made:
        done(made, "sender", "keygen", "lotline")
        own = {"LOTLINE_SIGNED_SENDERS_ONLY": "true", "LOTLINE_SIGNING_KEY_FILE": "lotline.key"}
        plain, made.env = made.env, made.env | own | {"LOTLINE_LOG_LEVEL": "debug"}
        made.start("worker", "--queues", "fast")
        made.env = plain  # no command has Lotline's key
        for name, rights in RIGHTS.items():
            register(made, name, *rights)
        (folder / "plant.json").write_text(json.dumps(plant(strategy="fcfs")))
        done(made, "submit", "plant.json", "--key", "engineer.key", "--wait")
        yield made


def done(stack, *arguments):
    ran = stack.run(*arguments)
    assert ran.returncode == 0, ran.stderr + ran.stdout
    return ran.stdout


def register(stack, name, *rights):
    done(stack, "sender", "keygen", name)
    done(
        stack, "sender", "add", name, "--public-key", f"{name}.pub", *(f"--may={r}" for r in rights)
    )


def client(stack, key=None, public="lotline.pub"):
    files = {"key_file": key and stack.folder / f"{key}.key"}
    return Client(stack.env["LOTLINE_REDIS_URL"], **files, public_key_file=stack.folder / public)


def send(stack, source, kind, data, key=None, **attributes):
    """The errors' messages."""
    event = events.envelope(f"lotline.{kind}.v1", "line-1", data, source=source, **attributes)
    with client(stack, key or source) as sender:
        return " ".join(error.message for error in getattr(sender.send(event).data, "errors", ()))


def outside(stack):
    names = (file.stem for file in stack.folder.glob("*.pub") if file.stem != "lotline")
    return [f"--public-key={name.partition('-')[0]}={name}.pub" for name in names]


def test_an_erp_can_release_but_cannot_lift_a_qa_hold(stack):
    assert not send(stack, "erp", "lot.released", lot("A"))
    assert not send(stack, "qa", "lot.held", {"lot_id": "A"}, reason="OOS")
    assert not send(stack, "erp", "lot.released", lot("A"))
    lift = "hold.lifted", {"lot_id": "A"}
    assert "may not send hold.lifted" in send(stack, "erp", *lift, reason="Fine")
    assert "by a valid key" in send(stack, "qa", *lift, key="erp", reason="Fine")
    assert "only looks like" in send(stack, "QA", *lift, key="erp", reason="Fine")
    assert "not registered" in send(stack, "quality", *lift, key="erp", reason="Fine")
    assert not send(stack, "erp", "lots.submitted", {"lots": [lot("A"), lot("B")]}, id="list")
    assert "A" not in filled(stack.schedule_after("list")["schedule"])
    assert done(stack, "audit", "list", "--exceptions", "--lot", "A").count("event.rejected") == 4
    assert not send(stack, "qa", *lift, reason="Retest passed", id="lift")
    assert "A" in filled(stack.schedule_after("lift")["schedule"])


def test_one_changed_byte_is_refused_and_the_real_event_is_taken(stack):
    event = events.envelope(events.LOT_RELEASED, "line-1", lot("C"), source="erp", id="byte")
    real = fields_of(json.dumps(event), read_private(stack.folder / "erp.key"))
    stack.redis.xadd(events.INBOX, real | {"event": real["event"].replace(b": 10000", b": 90000")})
    assert stack.reply_to("byte")["type"] == events.EVENT_REJECTED
    stack.redis.xadd(events.INBOX, real)
    assert "C" in stack.schedule_after("byte")["changes"]["added"]


def test_a_revoked_key_stops_at_once_and_its_old_events_verify(stack):
    register(stack, "lims", "lot.released")
    done(stack, "sender", "keygen", "lims-2")
    done(stack, "sender", "change", "lims", "--public-key", "lims-2.pub")
    assert not send(stack, "lims", "lot.released", lot("D"))
    done(stack, "sender", "change", "lims", "--revoke", "lims.pub", "--reason", "Replaced")
    assert "which is revoked" in send(stack, "lims", "lot.released", lot("E"))
    assert not send(stack, "lims", "lot.released", lot("E"), key="lims-2")
    assert "2 of lims" in done(stack, "audit", "verify", *outside(stack), "--signed-since", 1)
    assert "(revoked)" in done(stack, "sender", "list")
    assert re.search("key .* revoked", done(stack, "audit", "list", "--action", "sender.changed"))


def test_a_forged_record_fails_against_keys_kept_outside(stack, tmp_path):
    assert not send(stack, "qa", "lot.held", {"lot_id": "F"}, reason="Sterility failure")
    with closing(sqlite3.connect(stack.folder / "data/lotline.db")) as live:
        live.execute("VACUUM INTO ?", [str(tmp_path / "lotline.db")])
    forger, true_key = PrivateKey(), read_private(stack.folder / "qa.key").public.entry

    def forged(record):
        """Everything of QA's is signed anew, with a key that takes the place of theirs."""
        texts = [str(value) for value in (record.reason, record.new_value, record.details_value)]
        for old, new in zip(
            ("Sterility failure", true_key.id, true_key.public_key),
            ("Label check", forger.public.id, forger.public.entry.public_key),
            strict=True,
        ):
            texts = [text.replace(old, new) for text in texts]
        details = json.loads(texts[2])
        if details.get("proven_by") == forger.public.id and (signed := details.get("signed")):
            signed["signature"] = forger.signature(signed["event"].encode()).decode()
        values = {"new_value": texts[1], "details_value": canonical(details)}
        return record._replace(reason=record.reason and texts[0], **values)

    with closing(Database(url := f"sqlite:///{tmp_path}/lotline.db")) as copy:
        switch_off_guards(copy)
        with copy.read() as connection:
            records = list(map(forged, trail.records(connection)))
        rewrite(copy, records)
    verify = "--database-url", url, "--redis-url", f"unix://{tmp_path}/none", "audit", "verify"
    assert "the keys in the trail itself" in done(stack, *verify)
    failed = stack.run(*verify, *outside(stack))
    assert failed.returncode == 1 and "not among those given for 'qa'" in failed.stdout


def test_an_outsider_checks_an_export(stack):
    assert not send(stack, "erp", "lot.released", lot("Müller"))
    done(stack, "audit", "export", "trail.jsonl")
    assert "the keys given" in done(stack, "audit", "verify", "--file=trail.jsonl", *outside(stack))
    (snippet,) = re.findall("```python(.*?)```", (ROOT / "docs/senders.md").read_text(), re.S)

    def check(*keys):
        given = {"input": (stack.folder / "trail.jsonl").read_text(), "cwd": stack.folder}
        command = [sys.executable, "-c", snippet, *keys]
        return subprocess.run(command, **given, capture_output=True, text=True)

    assert "lot.released erp.pub" in check(*(f.name for f in stack.folder.glob("*.pub"))).stdout
    assert "none of these keys" in check("erp.pub").stderr


def test_a_table_is_submitted_with_a_key_alone(stack):
    (stack.folder / "lots.csv").write_text("Lot ID,Type,Vials\nT1,X,1000\n")
    assert "T1" in done(stack, "submit", "lots.csv", "--key", "erp.key", "--wait")
    unsigned = stack.run("submit", "lots.csv", "--wait")
    assert unsigned.returncode == 2 and "not registered" in unsigned.stderr
    assert "--source" in stack.run("submit", "lots.csv", "--key", "lotline.key").stderr
    assert "Nothing" in done(stack, "what-if", "lots.csv")
    status = json.loads(done(stack, "status", "--json"))["senders"]
    assert status["signed_senders_only"] and status["signing_key"]


def test_the_examples_sign_and_verify(stack):
    need(shutil.which("openssl"), "openssl")
    key, public = (str(stack.folder / name) for name in ("erp.key", "lotline.pub"))
    assert "accepted" in launch(stack.env, "erp_sender.py", "P1", "X", "9", "--key", key).stdout
    sent = launch(stack.env | {"KEY_FILE": key}, "erp_sender.sh", "S1", "X", "9")
    assert json.loads(sent.stdout)["type"] == events.EVENT_ACCEPTED, sent.stderr
    stack.schedule_after("release-line-1-S1")
    assert "S1" in launch(stack.env, "mes_consumer.py", "--idle=0", "--public-key", public).stdout
    for file, status in ((stack.folder / "erp.pub", 1), (public, 0)):
        shell = launch(stack.env | {"PUBLIC_KEY_FILE": str(file)}, "mes_consumer.sh", "shell", "1")
        assert (shell.returncode, "S1" in shell.stdout) == (status, not status), shell.stderr


def test_the_mes_believes_only_what_lotline_has_signed(stack):
    with client(stack) as mes, client(stack, "erp", "erp.pub") as mistaken:
        with pytest.raises(UnprovenError):
            next(mistaken.follow("own", "one"))
        assert next(iter(list(mes.follow("own", "one", idle=0)))).data.version == 1
        (_, last), *_ = stack.redis.xrevrange(events.SCHEDULES, count=1)
        changed = last[b"event"].replace(b'"version":', b'"version":9')
        forged = stack.redis.xadd(events.SCHEDULES, last | {b"event": changed})
        done(stack, "republish", "line-1", "--from-version", 1)
        eventually(lambda: stack.redis.xrange(events.SCHEDULES, min=b"(" + forged))
        with pytest.raises(UnprovenError, match=forged.decode()):
            list(mes.follow("own", "one", idle=0))
        assert next(mes.follow("own", "one", skip_unproven=True)).data.version == 1
        stack.redis.xdel(events.SCHEDULES, forged)
        with pytest.raises(NoReplyError, match="public key"):
            mistaken.submit(
                events.LOT_RELEASED, "line-1", lot("G"), source="erp", id="g", timeout=0.3
            )


def test_no_private_key_is_in_a_log_or_the_trail(stack):
    secrets = [file.read_text().splitlines()[1] for file in stack.folder.glob("*.key")]
    mistakes = [
        stack.run("sender", "add", "x", "--public-key", "erp.key", "--may", "lot.held"),
        stack.run("sender", "change", "erp", "--revoke", secrets[0]),
        stack.run("submit", "plant.json", "--key", secrets[0]),
        stack.run("submit", "erp.key"),
        stack.run("audit", "verify", "--public-key", f"erp={secrets[0]}"),
    ]
    assert [mistake.returncode for mistake in mistakes] == [2] * 5
    seen = stack.log + done(stack, "audit", "list", "--json") + "".join(m.stderr for m in mistakes)
    seen += "".join(" ".join(process.cmdline()) for process in stack.processes())
    assert len(secrets) > 3 and not [secret for secret in secrets if secret[24:40] in seen]
