from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.remains import places_of


async def test_the_file_of_a_redacted_table_goes_too_but_not_a_new_picture(hub, web, slug):
    secret = f"hunter-{slug}"
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        node = (await canvas.tables.import_file(f"Name,Value\nKey,{secret}\n".encode()))["node"]
        picture = await canvas.upload(b"\x89PNG\r\n\x1a\n" + slug.encode())
        await canvas.remove_node(node)
        await canvas.history.redact(node)
    assert not places_of(hub, secret)
    assert (await web.get(f"/blob/{picture.hash}")).status_code == 200
