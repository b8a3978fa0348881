"""The app in Chromium, on a large canvas: what a remote move redraws, and how long frames take."""

import json
from dataclasses import dataclass
from pathlib import Path

from playwright.async_api import Browser, Page, async_playwright

from bench.chromium import launch
from bench.latency import Latencies
from bench.target import Target
from hub_client import AddEdge, AddNode, Client, connect

_WORKSPACE = "canvas"
_COLUMNS = 80
_SLOT = (260, 170)
_PAINTED_ZOOM = 0.4
_MOVES = 20
_MAX_SETTLING_LOOKS = 100
_PROBES = Path(__file__).with_name("canvas_probes.js").read_text()


@dataclass(frozen=True)
class Redraws:
    """Over `moves` remote moves: in how many the moved node was drawn, and how many others were."""

    moves: int
    moved_node_drawn: int
    other_nodes_drawn: int


@dataclass(frozen=True)
class Frames:
    gesture: str
    zoom: float
    nodes_in_page: int
    frames: int
    frames_that_moved: int
    frames_per_second: float
    p50_ms: float
    p99_ms: float


@dataclass(frozen=True)
class CanvasResult:
    nodes: int
    edges: int
    browser: str
    redraws: Redraws
    runs: list[Frames]


async def measure_canvas(
    target: Target, chromium: str, nodes: int, zooms: list[float], duration: float
) -> CanvasResult:
    async with (
        connect(target.url, _WORKSPACE, token=target.token, create=True) as bot,
        async_playwright() as playwright,
    ):
        await _fill(bot, nodes)
        browser = await launch(playwright, chromium)
        redraws = await _redraws(await _open(browser, target, 1, "probes.watchRenders()"), bot)
        runs = [
            await _frames(await _open(browser, target, zoom), gesture, zoom, duration)
            for zoom in zooms
            for gesture in ("drag", "pan")
        ]
        await browser.close()
        return CanvasResult(len(bot.nodes), len(bot.edges), browser.version, redraws, runs)


async def _fill(bot: Client, count: int) -> None:
    """Cards, notes and tables in turn, and an edge from every second one."""
    kinds: list[tuple[str, dict[str, object]]] = [
        ("card", {"text": "A line of text under the label"}),
        ("note", {"text": "Some **Markdown**, and a list:\n\n- one\n- two"}),
        ("table", {"rows": [{"key": "Flow", "value": 12}, {"key": "Head", "value": 18}]}),
    ]
    for n in range(count):
        kind, data = kinds[n % len(kinds)]
        x, y = n % _COLUMNS * _SLOT[0], n // _COLUMNS * _SLOT[1]
        await bot.submit(
            AddNode(id=f"n{n}", node_type=kind, label=f"Node {n}", x=x, y=y, data=data)
        )
        if n % 2:
            await bot.submit(AddEdge(id=f"e{n}", source=f"n{n - 1}", target=f"n{n}"))
    await bot.flush()


async def _open(browser: Browser, target: Target, zoom: float, script: str = "") -> Page:
    page = await browser.new_page(viewport={"width": 1440, "height": 900}, service_workers="block")
    kept = {"version": 1, "state": {"viewports": [[_WORKSPACE, {"x": 0, "y": 0, "zoom": zoom}]]}}
    remember = f"localStorage.setItem('canvas-hub', {json.dumps(json.dumps(kept))});"
    await page.add_init_script(remember + _PROBES + script)
    await page.goto(f"{target.url}/w/{_WORKSPACE}?token={target.token}")
    await page.locator(".react-flow__pane").wait_for()
    await page.wait_for_load_state("networkidle")
    if zoom > _PAINTED_ZOOM:
        await page.locator(".node").first.wait_for()
    # A node shows its bare label until its view has loaded, and React reveals that in its own time.
    await page.locator(".plain-label").first.wait_for(state="detached")
    await page.evaluate("document.fonts.ready")
    return page


async def _redraws(page: Page, bot: Client) -> Redraws:
    for _ in range(_MAX_SETTLING_LOOKS):
        if not any(await page.evaluate("probes.takeRenders()")):
            break
    own = others = 0
    for move in range(_MOVES):
        node = bot.nodes[f"n{_COLUMNS + move % 5}"]
        await bot.move_node(node.id, node.x + 1, node.y)
        await page.locator(f'[data-id="{node.id}"][style*="({node.x + 1:g}px"]').wait_for()
        rendered, mutated = map(set, await page.evaluate("probes.takeRenders()"))
        own += node.id in rendered & mutated
        others += len((rendered | mutated) - {node.id})
    await page.close()
    return Redraws(_MOVES, own, others)


async def _frames(page: Page, gesture: str, zoom: float, duration: float) -> Frames:
    selector = ".react-flow__viewport"
    if gesture == "drag":
        column = row = round(2 / zoom)  # Clear of the bars.
        selector = f'[data-id="n{row * _COLUMNS + column}"]'
        # From afar, a node is in the page only once it is selected.
        await page.mouse.click((column * _SLOT[0] + 30) * zoom, (row * _SLOT[1] + 20) * zoom)
        await page.locator(selector).wait_for()
    in_page = await page.locator(".react-flow__node").count()
    frames = await page.evaluate(
        "(given) => probes.frames(...given)", [gesture, selector, duration]
    )
    if gesture == "drag":
        await page.keyboard.press("Control+z")  # So that each run finds the same canvas.
        await page.get_by_text("Saved", exact=True).wait_for()
    await page.close()
    times = Latencies()
    for milliseconds, _ in frames:
        times.add(milliseconds)
    moved, total = sum(moved for _, moved in frames), sum(time for time, _ in frames)
    p50, p99 = (times.percentile(percent) or 0 for percent in (50, 99))
    return Frames(gesture, zoom, in_page, len(frames), moved, len(frames) / total * 1000, p50, p99)
