import json
import threading

import pytest
from playwright.async_api import expect

from hub_client import connect_calls
from tests.support import pdfs
from tests.support.flows import add, ask, flow, operation, say, step
from tests.support.hub_process import TOKEN, HubProcess, sign
from tests.support.model import mock_model, says
from tests.support.waiting import until

ADA, BEN, EVE = sign("ada", "read", "write"), sign("ben", "read", "write"), sign("eve", "read")


@pytest.fixture(scope="module")
def model():
    with mock_model() as mock:
        yield mock


@pytest.fixture(scope="module")
def hub(model, tmp_path_factory):
    process = HubProcess(tmp_path_factory.mktemp("workflows"), **model.settings).start()
    try:
        yield process
        assert "Traceback" not in process.log
    finally:
        process.kill()


def steps(client):
    found = [each for each in client.nodes.values() if each.node_type == "workflow:step"]
    return {each.data["key"]: each for each in found}


def routes(client):
    def key(id):
        return client.nodes[id].data["key"]

    return {
        (key(each.source), each.data.get("kind", each.label), key(each.target))
        for each in client.edges.values()
    }


def holds(outer, inner):
    return inner.x + (inner.width or 200) < outer.width and inner.y + 80 < outer.height


def field(tab, name):
    return tab.page.get_by_role("textbox", name=name, exact=True)


def offered(tab, name):
    return tab.page.get_by_role("navigation", name="Steps to add").get_by_role("button", name=name)


async def enter(tab, name, text):
    await field(tab, name).fill(text)
    await field(tab, name).blur()


async def shows(tab, node, status):
    await expect(tab.node(node.id).locator(".step")).to_have_attribute("data-status", status)


async def start(tab, query):
    await tab.page.get_by_role("tab", name="Run").click()
    await field(tab, "Query").fill(query)
    await tab.press("Enter")


async def choose_file(tab, name, content):
    async with tab.page.expect_file_chooser() as chooser:
        await tab.button("Add a file").click()
    await (await chooser.value).set_files({"name": name, "mimeType": "", "buffer": content})


async def test_a_workflow_is_drawn_from_the_palette_and_run(bot, visit):
    tab = await visit(ADA)
    await tab.press("w")
    await offered(tab, "Switch").click()
    await tab.button("Add to Cases").click()
    second = tab.page.get_by_role("listitem", name="Case 2")
    await second.get_by_role("button", name="Add to Tests").click()
    await tab.type("sys.q")
    await expect(tab.page.get_by_role("option", name="sys.query")).to_be_visible()
    await tab.press("Enter")
    await second.get_by_role("combobox", name="Operator").select_option("not empty")
    await offered(tab, "Message").click()
    await until(lambda: "message" in steps(bot))

    await tab.press("f")
    switch = tab.node(steps(bot)["switch"].id)
    await switch.click()
    x, y = await tab.point(switch.locator(".dot.react-flow__handle-bottom"))
    await tab.drag((x, y), (x, y + 110))
    await tab.page.get_by_role("menu").get_by_role("button", name="Operation", exact=True).click()
    await enter(tab, "id", "made")
    await enter(tab, "x", "-400")
    await field(tab, "label").press_sequentially("For {sys.que")
    await tab.page.get_by_role("option", name="sys.query").click()
    await offered(tab, "Message").click()
    await enter(tab, "Content 1", "Made {nothing@id}")
    await expect(tab.page.get_by_role("list", name="Problems")).to_contain_text("no such step")
    said = tab.node((await until(lambda: steps(bot).get("message_2"))).id)
    await expect(said.get_by_role("img", name="no such step")).to_be_attached()
    await enter(tab, "Content 1", "Made it in version {operation@version}")
    await expect(tab.page.get_by_text("Ready to run")).to_be_visible()
    assert steps(bot)["operation"].data["params"]["input"] == {
        "id": "made",
        "x": -400,
        "label": "For {sys.query}",
    }
    assert {("switch", "Case 1", "message"), ("switch", "Case 2", "operation")} < routes(bot)

    await tab.press("f")
    await switch.click()
    await tab.button("Remove Case 1").click()
    wanted = {("begin", "", "switch"), ("switch", "Case 1", "operation")}
    await until(lambda: routes(bot) == wanted | {("operation", "", "message_2")})

    x, y = await tab.point(tab.node(steps(bot)["begin"].id))
    await tab.drag(await tab.point(offered(tab, "Iteration")), (x, y + 180))
    entry = await until(lambda: steps(bot).get("iteration_item"))
    await offered(tab, "Retrieval").click()
    await tab.press("f")
    await tab.node(entry.id).click()
    for name in ("LLM", "Exit loop"):
        await offered(tab, name).click()
    await until(lambda: ("llm", "", "exit_loop") in routes(bot))
    iteration, whole = steps(bot)["iteration"], bot.nodes[steps(bot)["begin"].parent]
    assert (entry.parent, iteration.parent, whole.data) == (iteration.id, whole.id, {"format": 1})
    assert steps(bot)["retrieval"].x > iteration.x + iteration.width
    assert all(holds(bot.nodes[each.parent], each) for each in steps(bot).values())

    await tab.press("f")
    await start(tab, "Ada")
    await expect(tab.page.get_by_role("article")).to_contain_text("Made it in version")
    made = await until(lambda: bot.nodes.get("made"))
    assert (made.label, made.x) == ("For Ada", -400)
    await tab.node(steps(bot)["operation"].id).click()
    await expect(tab.page.get_by_role("region", name="Inputs")).to_contain_text("Ada")
    await expect(tab.page.get_by_role("region", name="Outputs")).to_contain_text("version")
    await expect(tab.page.locator(".step-result")).to_contain_text("took")


async def test_everyone_sees_a_run_stream_pause_and_cite(hub, slug, bot, model, visit):
    await bot.documents.ingest(pdfs.report(), name="report.pdf", x=0, y=600)
    prompt = {"role": "user", "content": "{sys.query} {find@formalized_content}"}
    drawn = flow(
        "find",
        find=step("Retrieval", "think", top_n=1),
        think=step("LLM", "tell", prompts=[prompt]),
        tell=say("{think@content}", "ask"),
        ask=ask("thank", tips="How many?", count="integer"),
        thank=say("Ordered {ask@count}"),
    )
    workflow = await add(bot, drawn)
    nodes = await until(lambda: steps(bot))
    rest = threading.Event()
    picture = " ![x](http://127.0.0.1:9/x.png) <b>bold</b>"
    model.script("valve", says("It runs at **1.5 bar**", rest, " [ID:0]." + picture))
    ada = await visit(ADA)
    await ada.press("r")
    await start(ada, "pump valve open")
    await shows(ada, nodes["think"], "running")
    await ada.button("Close").click()

    eve = await visit(EVE)
    await shows(eve, nodes["find"], "completed")
    await eve.press("r")
    message = eve.page.get_by_role("article").first
    await expect(message.locator("strong")).to_have_text("1.5 bar")
    run = (await bot.call("workflows.list_runs", {}))["runs"][0]["run"]
    forged = {"run": run, "workflow": workflow, "index": 0, "revision": 10**6, "chunks": []}
    bot.signal("WorkflowMessage", forged | {"content": "Forged"})
    await bot.move_node(workflow, 0, 0)  # The hub has passed the signal on by then.
    rest.set()
    await shows(eve, nodes["ask"], "waiting")
    await expect(message).to_contain_text("<b>bold</b>")
    await expect(message.locator("img")).to_have_count(0)
    await expect(message.locator(".source .check-badge")).to_have_text("Verified")
    await expect(eve.page.get_by_role("spinbutton", name="count")).to_be_disabled()
    await eve.button("Show report.pdf, page 1").click()
    await expect(eve.page.locator(".reader")).to_be_visible()
    await eve.button("Back to Workflows").click()

    ben = await ada.open(hub.url, slug, BEN)
    await ben.button("Waiting for an answer").click()
    await ben.page.get_by_role("spinbutton", name="count").fill("3")
    await ben.button("Answer").click()
    await expect(eve.page.get_by_role("article").last).to_have_text("Ordered 3")
    await shows(eve, nodes["thank"], "completed")
    await expect(eve.page.get_by_role("group", name="Question")).to_have_count(0)


async def test_a_run_is_stopped_by_another_or_cut_off_by_a_crash(hub, bot, model, visit):
    prompts = [{"role": "user", "content": "{sys.query} {begin@tone}"}]
    drawn = flow("think", think=step("LLM", "tell", prompts=prompts), tell=say("{think@content}"))
    tone = {"name": "Tone", "type": "options", "options": ["dry", "warm"]}
    drawn["components"]["begin"] = step("Begin", "think", inputs={"tone": tone}, prologue="Hello")
    await add(bot, drawn)
    think = (await until(lambda: steps(bot)))["think"]
    model.script("forever", *[says("Well", threading.Event())] * 2)
    ada = await visit(ADA)
    ben = await visit(BEN)
    await ada.press("r")
    await ada.page.get_by_role("tab", name="Run").click()
    log = ada.page.get_by_role("log")
    await expect(log).to_have_text("Hello")
    await ada.page.get_by_label("Tone").select_option("warm")
    await start(ada, "Hi")
    await expect(log).to_contain_text("You said: Hi warm")
    await expect(log).to_contain_text("Done")

    await start(ada, "forever")
    await expect(log).to_contain_text("Well")
    await shows(ben, think, "running")
    await ben.button("Stop").click()
    await shows(ada, think, "aborted")
    await ada.page.get_by_label("Run to show").select_option(index=2)
    await shows(ada, think, "completed")
    await expect(log).not_to_contain_text("forever")
    await ada.button("New conversation").click()
    await expect(log).to_have_text("Hello")

    await start(ada, "forever")
    await expect(log).to_contain_text("Well")
    assert ["Hi" in json.dumps(each["messages"]) for each in model.asked("forever")] == [
        True,
        False,
    ]
    await shows(ben, think, "running")
    hub.kill()
    hub.start()
    await expect(ben.button("Failed")).to_be_visible()
    await expect(log).to_contain_text("The hub stopped before the run ended")
    await expect(ben.page.locator(".step[data-status=running]")).to_have_count(0)


async def test_an_imported_file_is_edited_and_keeps_all_that_was_not_touched(bot, visit):
    categories = {"buy": {"to": ["tell"], "note": 1}, "sell": {"to": ["odd"], "examples": "a"}}
    unusual = {"content": "Hi {sort@category_name}", "max_retries": "2", "x": None, "y": [None]}
    drawn = flow(
        "sort",
        sort=step("Categorize", "tell odd", category_description=categories),
        tell=step("Message", "gone", **unusual),
        odd=step("Telepathy", reach=3),
    )
    tab = await visit(ADA)
    await choose_file(tab, "list.json", b"[]")
    await expect(tab.page.get_by_role("alert")).to_contain_text("not a workflow")
    await choose_file(tab, "Sørting.json", json.dumps(drawn).encode("utf-16"))
    nodes = await until(lambda: steps(bot))

    def params(key):
        return steps(bot)[key].data["params"]

    await tab.page.get_by_role("button", name="it leads to").click()
    await tab.button("Remove the route to gone").click()
    await enter(tab, "Content 1", "Oh, {sort@category_name}")
    edited = unusual | {"content": ["Oh, {sort@category_name}"]}
    await until(lambda: params("tell") == edited and "lost_routes" not in steps(bot)["tell"].data)

    await tab.node(nodes["odd"].id).click()
    await enter(tab, "All parameters", '{"reach": 4')
    await expect(tab.page.get_by_text("Not saved.")).to_be_visible()
    await enter(tab, "All parameters", '{"reach": 4}')
    await until(lambda: params("odd") == {"reach": 4})

    await tab.node(nodes["sort"].id).click()
    await enter(tab, "Key of buy", "order")
    await enter(tab, "Key", "kind")
    await until(lambda: {("kind", "order", "tell"), ("kind", "sell", "odd")} < routes(bot))
    before = nodes["sort"].data["params"]["category_description"]
    assert [*params("kind")["category_description"].items()] == [
        ("order", before["buy"]),
        ("sell", before["sell"]),
    ]
    assert params("tell")["content"] == ["Oh, {kind@category_name}"]

    await tab.page.locator(".edge-label", has_text="sell").click()
    await tab.button("On an error").click()
    await expect(tab.page.locator(".edge.error")).to_have_count(1)
    await until(lambda: ("kind", "error", "odd") in routes(bot))

    await tab.button("Workflow actions").click()
    async with tab.page.expect_download() as download:
        await tab.page.get_by_role("menuitem", name="Export as a RAGFlow file").click()
    saved = await download.value
    assert saved.suggested_filename == "Sørting.json"
    exported = json.loads((await saved.path()).read_text())["components"]
    assert exported["odd"]["obj"] == {"component_name": "Telepathy", "params": {"reach": 4}}

    await tab.node(nodes["sort"].id).click()
    await tab.node(nodes["tell"].id).click(modifiers=["Shift"])
    await tab.press("Control+d")
    await until(lambda: ("categorize", "order", "message") in routes(bot))
    assert params("message")["content"] == ["Oh, {categorize@category_name}"]
    keys = sorted(steps(bot))
    await tab.node(nodes["tell"].parent).get_by_text("Sørting").click()
    await tab.press("Control+d")
    await until(lambda: len(bot.nodes) == 2 * (len(keys) + 1))
    assert sorted(steps(bot)) == keys


async def test_a_run_gets_the_rights_that_it_asks_for_only_when_they_are_granted(
    hub, bot, visit, slug
):
    workflow = await add(bot, flow("t", t=operation("tokens.list", to="m"), m=say("Listed")))
    tab = await visit()
    await tab.press("r")
    await start(tab, "first")
    asked = tab.page.get_by_role("region", name="Rights that it asks for")
    await expect(asked).to_contain_text("Edited by bot")
    await expect(asked).to_contain_text("calls tokens.list and needs the scope admin")
    transcript = tab.page.get_by_role("log")
    await expect(transcript).to_contain_text("which this run lacks")
    await expect(field(tab, "Query")).to_have_value("")  # The start has been answered.

    await (choice := asked.get_by_role("checkbox")).check()
    await bot.update_node(f"{workflow}/t", label="Changed")
    await expect(choice).not_to_be_checked()
    await choice.check()
    await start(tab, "second")
    await expect(transcript).to_contain_text("Listed")
    await expect(choice).not_to_be_checked()

    async with connect_calls(hub.url, token=TOKEN) as admin:
        await admin.call("history.redact", {"workspace": slug, "node": f"{workflow}/m"})
    await expect(transcript.get_by_text("removed by a redaction")).to_have_count(2)
    await expect(transcript).not_to_contain_text("Listed")
