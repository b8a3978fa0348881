"""Invitations, passwords and sessions."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from hub.extensions.accounts.attempts import MAX_FOR_NAME_AND_ADDRESS
from hub_client import accept_invitation, connect_calls, sign_in, sign_out
from hub_protocol import errors
from tests.support.hub_process import TOKEN, sign
from tests.support.team import PASSWORD, ask, enrol, member, shared, unique
from tests.support.tokens import verdicts
from tests.support.waiting import until_answer
from tests.support.web import browser
from tests.support.wire import join


@pytest.fixture
def ada():
    return unique("ada")


async def posted(hub, route, headers=None, **body):
    async with browser(hub, None) as web:
        return await web.post(f"/accounts/{route}", json=body, headers=headers)


async def test_an_invited_person_sets_a_name_and_a_password_and_signs_in(hub, admin, slug):
    link = await admin.accounts.invite(email=f"{slug}@Example.org")
    await accept_invitation(
        link, name=f" Zoë  Ångström\u202e {slug[2:8]}", password="p\u00e4ssword"
    )
    for login in (id := f"zoe-angstrom-{slug[2:8]}", f" {id.upper()}", f"{slug}@example.ORG"):
        async with connect_calls(
            hub.url, token=await sign_in(hub.url, login, "pa\u0308ssword")
        ) as it:
            me = await it.accounts.me()
    assert (me["id"], me["name"], me["is_admin"]) == (id, f"Zoë Ångström {slug[2:8]}", False)


async def test_a_browser_gets_a_cookie_that_scripts_cannot_read_and_no_token(hub, ada):
    await enrol(hub, ada)
    reply = await posted(hub, "sign-in", username=ada, password=PASSWORD)
    assert reply.json() == {"id": ada}
    assert "HttpOnly" in reply.headers["set-cookie"]
    foreign = {"Origin": "https://elsewhere.example"}
    assert (
        await posted(hub, "sign-in", foreign, username=ada, password=PASSWORD)
    ).status_code == 403


async def test_of_two_who_use_one_invitation_at_once_one_gets_in(hub, admin):
    link = await admin.accounts.invite()
    both = (accept_invitation(link, name=unique("x"), password=PASSWORD) for _ in range(2))
    outcomes = await asyncio.gather(*both, return_exceptions=True)
    assert sorted(type(each).__name__ for each in outcomes) == ["InvitationInvalid", "str"]


async def test_a_used_an_expired_a_withdrawn_and_a_made_up_link_get_one_answer(hub):
    used, withdrawn = [await ask(hub, TOKEN, "accounts.invite") for _ in range(2)]
    await posted(hub, "accept", token=used["token"], name=unique("x"), password=PASSWORD)
    await ask(hub, TOKEN, "accounts.withdraw", invitation=withdrawn["invitation"])
    expired = await ask(hub, TOKEN, "accounts.invite", expires_in=1e-6)
    answers = {
        (await posted(hub, route, token=token, name="x", password=PASSWORD)).text
        for token in (used["token"], withdrawn["token"], expired["token"], "made-up")
        for route in ("accept", "invitation")
    }
    assert len(answers) == 1
    assert "INVITATION_INVALID" in answers.pop()


async def test_a_refused_form_does_not_use_the_invitation_up(hub, admin, slug, ada):
    await enrol(hub, ada)
    await shared(hub, slug, member(signed := unique("signed")))
    await ask(hub, TOKEN, "tokens.create", id=(bot := unique("bot")), scopes=["metrics"])
    await admin.accounts.invite(username=(promised := unique("promised")))
    link = await admin.accounts.invite()
    for taken in (ada, signed, bot, promised):
        with pytest.raises(errors.UsernameTaken):
            await accept_invitation(link, name="x", username=taken, password=PASSWORD)
    for wrong in ({"username": "admin"}, {"username": "a/b"}, {"password": "short"}, {"name": " "}):
        with pytest.raises(errors.ValidationError, match=next(iter(wrong))):
            await accept_invitation(link, **{"name": "x", "password": PASSWORD} | wrong)
    with pytest.raises(errors.ValidationError, match="password: a password has 8 to 256"):
        await accept_invitation(link, name="x", password="seven!!")
    token = await accept_invitation(link, name=ada, password=PASSWORD)
    assert (await ask(hub, token, "accounts.me"))["id"] == f"{ada}-2"


async def test_a_wrong_password_an_unknown_name_and_a_disabled_account_get_one_answer(hub, ada):
    await enrol(hub, ada)
    wrong = await posted(hub, "sign-in", username=ada, password="wrong password")
    unknown = await posted(hub, "sign-in", username=unique("nobody"), password=PASSWORD)
    await ask(hub, TOKEN, "accounts.disable", person=ada)
    disabled = await posted(hub, "sign-in", username=ada, password=PASSWORD)
    assert len({(it.status_code, it.text) for it in (wrong, unknown, disabled)}) == 1
    assert wrong.json()["code"] == "SIGN_IN_FAILED"


async def test_guesses_are_limited_even_if_they_come_together_and_a_reset_ends_the_wait(start_own):
    await enrol(hub := start_own(), "ada")
    for name in ("ada", "nobody"):
        guesses = (posted(hub, "sign-in", username=name, password=str(n)) for n in range(14))
        codes = [each.json()["code"] for each in await asyncio.gather(*guesses)]
        assert codes.count("SIGN_IN_FAILED") == MAX_FOR_NAME_AND_ADDRESS
        assert codes.count("RATE_LIMITED") == 14 - MAX_FOR_NAME_AND_ADDRESS
    with pytest.raises(errors.RateLimited, match="15 min"):
        await sign_in(hub.url, "ada", PASSWORD)
    elsewhere = {"X-Forwarded-For": "192.0.2.7"}
    assert (await posted(hub, "sign-in", elsewhere, username="ada", password=PASSWORD)).is_success
    reset = await ask(hub, TOKEN, "accounts.reset_password", person="ada")
    await accept_invitation(hub.url + reset["path"], password="a new password")
    assert await sign_in(hub.url, "ada", "a new password")


async def test_changing_a_password_ends_the_other_sessions_and_no_bot(hub, ada):
    here, there = await enrol(hub, ada), await sign_in(hub.url, ada, PASSWORD)
    bot, wire = (
        await ask(hub, here, "tokens.create_personal", name="b"),
        await join(hub, None, token=there),
    )
    reset = await ask(hub, TOKEN, "accounts.reset_password", person=ada)
    change = {"password": PASSWORD, "new_password": "another password"}
    assert await ask(hub, member(ada), "accounts.change_password", **change) == "ACCESS_DENIED"
    wrong = change | {"password": "not the password"}
    assert await ask(hub, here, "accounts.change_password", **wrong) == "SIGN_IN_FAILED"
    await ask(hub, here, "accounts.change_password", **change)
    assert (await wire.farewell())["code"] == "TOKEN_REVOKED"
    assert await verdicts(hub, here, there, bot) == ["ok", "TOKEN_REVOKED", "ok"]
    assert (await posted(hub, "invitation", token=reset["token"])).status_code == 404
    with pytest.raises(errors.SignInFailed):
        await sign_in(hub.url, ada, PASSWORD)


async def test_a_reset_works_once_and_ends_every_session(hub, admin, ada):
    old = await enrol(hub, ada)
    replaced, link = [await admin.accounts.reset_password(ada) for _ in range(2)]
    new = await accept_invitation(link, password="another password")
    assert await verdicts(hub, old, new) == ["TOKEN_REVOKED", "ok"]
    for each in (replaced, link):
        with pytest.raises(errors.InvitationInvalid):
            await accept_invitation(each, password="a third password")


async def test_signing_out_ends_that_session_and_no_other_kind_of_token(hub, ada):
    tokens = await enrol(hub, ada), sign(ada), TOKEN
    for each in tokens:
        await sign_out(hub.url, each)
    assert await verdicts(hub, *tokens) == ["TOKEN_REVOKED", "ok", "ok"]


async def test_someone_who_is_no_longer_an_admin_loses_that_at_once(hub, ada):
    token = await enrol(hub, ada, is_admin=True)
    own = await ask(hub, token, "accounts.invite", is_admin=True)
    bot = await ask(hub, token, "tokens.create_personal", name="bot", role="owner")
    assert await ask(hub, bot["token"], "accounts.list") == "ACCESS_DENIED"
    await ask(hub, TOKEN, "accounts.update", person=ada, is_admin=False)
    assert await verdicts(hub, token) == ["TOKEN_REVOKED"]
    assert await ask(hub, await sign_in(hub.url, ada, PASSWORD), "accounts.list") == "ACCESS_DENIED"
    assert (await posted(hub, "invitation", token=own["token"])).status_code == 404


async def test_the_audit_log_has_sign_ins_and_changes_of_rights(hub, slug, ada):
    token = await enrol(hub, ada)
    await posted(hub, "sign-in", username=ada, password="wrong password")
    await shared(hub, slug, token, bob="viewer")
    await ask(hub, token, "links.create", workspace=slug)
    await ask(hub, TOKEN, "accounts.disable", person=ada)
    entries = (await ask(hub, TOKEN, "audit.list", person=ada))["entries"]
    assert [(each["actor"], each["action"]) for each in reversed(entries)] == [
        ("admin", "person.invited"),
        (ada, "person.joined"),
        (ada, "sign_in"),
        (None, "sign_in.failed"),
        (ada, "member.set"),
        (ada, "member.set"),
        (ada, "link.created"),
        ("admin", "person.disabled"),
    ]


async def test_no_password_or_link_is_stored_or_logged(start_hub):
    hub = start_hub(public_url="https://hub.example.org/")
    invited, token = await ask(hub, TOKEN, "accounts.invite"), await enrol(hub, "ada")
    assert invited["url"] == f"https://hub.example.org/#invitation={invited['token']}"
    await ask(
        hub, token, "accounts.change_password", password=PASSWORD, new_password="next password"
    )
    await posted(hub, "sign-in", username="next password", password="")

    async def is_recorded():
        return "change_password" in str(await ask(hub, TOKEN, "calls.list"))

    await until_answer(is_recorded)
    hub.stop()
    with closing(sqlite3.connect(hub.data / "side.sqlite")) as database:
        stored = "".join(database.iterdump())
    assert "$argon2id$" in stored
    for secret in (PASSWORD, "next password", invited["token"], token):
        assert secret not in stored + hub.log
