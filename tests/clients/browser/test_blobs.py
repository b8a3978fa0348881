import pytest

from tests.support.documents import upload

STEAL = "localStorage.setItem('ran', 'yes')"
PAGES = {
    "text/html": f"<script>{STEAL}</script>",
    "image/svg+xml": f'<svg xmlns="http://www.w3.org/2000/svg"><script>{STEAL}</script></svg>',
    "application/xml": f'<script xmlns="http://www.w3.org/1999/xhtml">{STEAL}</script>',
    "text/plain": f"<!doctype html><script>{STEAL}</script>",
    "text/javascript": STEAL,
}
LOAD = """(url) => new Promise((done) => {
    document.head.append(Object.assign(document.createElement("script"), {
        src: url, onload: () => done("ran"), onerror: () => done("refused"),
    }));
})"""


@pytest.mark.rules("B1")
async def test_nothing_uploaded_runs_script_on_the_hubs_origin(hub, slug, visit):
    tab = await visit()
    viewer = await tab.page.context.new_page()

    async def shown_anyway(route):
        reply = await route.fetch()
        await route.fulfill(
            response=reply, headers=reply.headers | {"content-disposition": "inline"}
        )

    # As a browser would that ignored the first line of defence.
    await viewer.route("**/blob/*", shown_anyway)
    for media_type, content in PAGES.items():
        url = f"{hub.url}/blob/{await upload(hub, slug, content.encode(), media_type)}"
        assert (await viewer.goto(url)).ok
        assert await viewer.evaluate("window.origin") == "null"
    assert await tab.page.evaluate(LOAD, url) == "refused"
    assert await tab.page.evaluate("localStorage.getItem('ran')") is None
    assert "not executable" in tab.problems.pop()
