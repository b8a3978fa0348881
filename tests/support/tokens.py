"""Making tokens through a hub, and trying them."""

from tests.support.web import browser


async def make(admin, slug, id="ada", rights=("read", "write"), **more):
    input = {"id": id, "resources": {f"workspace:{slug}": [*rights]}, **more}
    return await admin.call("tokens.create", input)


async def verdicts(hub, *tokens):
    """For each token, "ok" or the code that it is refused with."""
    found = []
    for token in tokens:
        async with browser(hub, token if isinstance(token, str) else token["token"]) as web:
            found.append((await web.get("/api/session")).json().get("code", "ok"))
    return found
