"""A team, from the command line."""

import json

from tests.support.hub_process import TOKEN, run_hub
from tests.support.team import PASSWORD, unique


def test_from_an_invitation_to_being_disabled(hub, slug):
    def run(token, *arguments, stdin=None, status=0):
        done = run_hub("--url", hub.url, *arguments, stdin=stdin, token=token)
        assert done.returncode == status, done.stderr
        return (done.stderr if status else done.stdout).strip()

    ada, bob = unique("ada"), unique("bob")
    for id in (ada, bob):
        link = run(TOKEN, "accounts", "invite", "--username", id)
        run(None, "accounts", "accept", link, "--name", id.title(), stdin=f"{PASSWORD}\n")
    assert "does not work" in run(None, "accounts", "accept", link, stdin=PASSWORD, status=1)
    assert "is wrong" in run(None, "accounts", "sign-in", ada, stdin="guess", status=1)
    as_ada, as_bob = (run(None, "accounts", "sign-in", id, stdin=PASSWORD) for id in (ada, bob))

    run(as_ada, "workspaces", "create", slug)
    run(as_ada, "members", "set", slug, bob, "commenter")
    assert "No account has this id" in run(as_ada, "members", "set", slug, f"{bob}x", "viewer")
    assert bob.title() in run(as_bob, "members", "list", slug)
    run(as_bob, "changes", slug, "--seen")
    bot = run(as_ada, "tokens", "personal", "create", "bot", "--workspace", slug)
    run(bot, "nodes", "add", slug, "--id", "n", "--label", f"Valve {slug}")
    assert f"{ada}/bot" in run(as_bob, "changes", slug)
    assert "Valve" in run(as_bob, "workspaces", "search", slug)
    thread = run(as_ada, "comments", "add", slug, f"@{bob} \x1b[2J look", "--node", "n")
    assert thread in run(as_bob, "inbox", "list", "--unread", "--json")
    run(as_bob, "comments", "reply", slug, thread, "Seen")
    run(as_bob, "comments", "resolve", slug, thread)
    listed = run(as_ada, "comments", "list", slug)
    assert "Seen" in listed
    assert "\x1b" not in listed
    assert json.loads(run(as_ada, "comments", "list", slug, "--open", "--json")) == []
    assert run(as_ada, "links", "create", slug).startswith(f"{hub.url}/w/{slug}?token=")
    assert "viewer" in run(as_ada, "links", "list", slug)

    assert "lacks the manage right" in run(as_bob, "workspaces", "delete", slug, status=1)
    run(as_ada, "workspaces", "delete", slug)
    assert slug in run(as_ada, "workspaces", "list", "--retired")
    run(as_ada, "workspaces", "restore", slug)
    assert f"You now own {slug}" in run(TOKEN, "accounts", "disable", ada)
    assert "TOKEN_REVOKED" in run(bot, "workspaces", "list", status=1)
    assert "person.disabled" in run(TOKEN, "audit", "--person", ada, "--json")
