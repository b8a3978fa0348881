"""E-mail, through a real SMTP server on loopback."""

from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from bench.servers.daemon import free_port
from hub_client import accept_invitation
from tests.support.hub_process import TOKEN, run_hub
from tests.support.team import PASSWORD, ask, enrol, shared
from tests.support.waiting import until


class Mailbox:
    def __init__(self):
        self.messages, self.is_busy = [], False

    async def handle_DATA(self, server, session, envelope):
        if self.is_busy:
            return "451 Try later"
        message = message_from_bytes(envelope.content, policy=policy.default)
        message.recipients = envelope.rcpt_tos
        self.messages.append(message)
        return "250 OK"

    async def take(self):
        await until(lambda: self.messages)
        return self.messages.pop(0)


@pytest.fixture
def mailbox():
    server = Controller(box := Mailbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    box.settings = {"smtp_host": "127.0.0.1", "smtp_port": server.port, "smtp_security": "none"}
    box.settings["smtp_from"] = "Canvas Hub <hub@example.org>"
    yield box
    server.stop()


async def test_an_invitation_a_share_and_a_mention_are_mailed(start_own, mailbox):
    hub = start_own(**mailbox.settings, public_url="https://hub.example.org")
    assert (await ask(hub, TOKEN, "accounts.invite", email="bob@example.org"))["is_mailed"]
    link = (await mailbox.take()).get_content().split()[-1]
    bob = await accept_invitation(
        link.replace("https://hub.example.org", hub.url), name="Bob", password=PASSWORD
    )
    await shared(hub, "w", ada := await enrol(hub, "ada", "Adá"), bob="commenter")
    assert (await mailbox.take())["subject"] == "Adá shared w with you"

    title = "泵\r\nBcc: eve@example.org =?utf-8?q?=0D=0AX:_y?="
    await ask(hub, ada, "workspaces.update", workspace="w", title=title)
    made = await ask(hub, ada, "comments.create", workspace="w", body="@bob\n.\nGröße?")
    mail = await mailbox.take()
    assert (mail.recipients, mail["bcc"], mail["x"]) == (["bob@example.org"], None, None)
    assert mail["subject"].startswith("Adá mentioned you in 泵 Bcc:")
    address = f"https://hub.example.org/w/w?thread={made['thread']}"
    assert mail.get_content().splitlines() == ["@bob", ".", "Größe?", "", address]

    for wants in (False, True):
        await ask(hub, bob, "accounts.update_profile", wants_email=wants)
        await ask(hub, ada, "comments.create", workspace="w", body=f"@bob {wants}")
    assert (await mailbox.take()).get_content().startswith("@bob True")


async def test_a_mail_waits_out_an_outage_and_a_restart_unless_its_comment_goes(start_own, mailbox):
    hub = start_own(**mailbox.settings)
    await enrol(hub, "bob", email="bob@example.org", is_admin=True)
    await ask(hub, TOKEN, "workspaces.create", workspace="w")
    mailbox.is_busy = True
    gone = await ask(hub, TOKEN, "comments.create", workspace="w", body="@bob oops")
    await ask(hub, TOKEN, "comments.create", workspace="w", body="@bob kept")
    await until(lambda: hub.log.count("An e-mail must wait") >= 2)
    await ask(hub, TOKEN, "comments.delete", workspace="w", comment=gone["comment"])
    hub.stop()
    mailbox.is_busy = False
    hub.start()
    assert (await mailbox.take()).get_content().strip() == "@bob kept"
    assert not mailbox.messages


async def test_nothing_is_sent_in_the_clear_unless_the_operator_says_so(start_hub, mailbox):
    hub = start_hub(**mailbox.settings | {"smtp_security": None}, public_url="https://example.org")
    await ask(hub, TOKEN, "accounts.invite", email="bob@example.org")
    await until(lambda: "STARTTLS" in hub.log)
    assert not mailbox.messages


async def test_without_smtp_nothing_is_queued(start_hub):
    hub = start_hub(public_url="https://hub.example.org")
    assert not (await ask(hub, TOKEN, "accounts.invite", email="bob@example.org"))["is_mailed"]


def test_a_server_without_a_sender_stops_the_start(tmp_path):
    assert "HUB_SMTP_FROM" in run_hub("serve", data=tmp_path, smtp_host="127.0.0.1").stderr
