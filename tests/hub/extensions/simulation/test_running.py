import asyncio
import json
import signal
from contextlib import aclosing

import psutil
import pytest

from hub_client import connect, errors
from tests.support import models
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.models import fmu, pressure, repacked, temperature
from tests.support.waiting import until
from tests.support.web import browser

XML = "modelDescription.xml"


def workers_of(hub):
    return psutil.Process(hub.process.pid).children(recursive=True)


async def until_progress(signals, status):
    async for each in signals:
        has_advanced = each.name == "SimulationProgress" and each.payload.get("fraction") != 0
        if has_advanced and each.payload["status"] == status:
            return each.payload
    raise AssertionError


@pytest.mark.parametrize("fmi", [2, 3])
async def test_a_model_lists_its_variables_and_both_kinds_match_the_solution(canvas, fmi):
    model = (await canvas.simulation.upload(fmu(fmi), name="P-12.FMU"))["model"]
    node = canvas.nodes[model]
    assert (node.node_type, node.label, node.data["fmi_version"]) == (
        "fmu:model",
        "P-12",
        f"{fmi}.0",
    )
    shown = {
        it["name"]: (it["unit"], it.get("default"))
        for it in node.data["inputs"] + node.data["outputs"]
    }
    assert shown == {"speed": ("rad/s", 100), "pressure": ("Pa", 0), "temperature": ("K", None)}

    for kind in ("co-simulation", "model-exchange"):
        given = {"rated_pressure": "2 bar", "speed": 150}
        outcome = await canvas.simulation.run(model, given, stop_time=30, kind=kind, tolerance=1e-8)
        series = await canvas.simulation.series(outcome["result"])
        assert (series["time"][0], series["time"][-1], outcome["samples"]) == (0, 30, 501)
        assert series["pressure"] == pytest.approx(
            [pressure(t, 2e5, 1) for t in series["time"]], abs=1
        )
        assert series["temperature"] == pytest.approx([temperature(t, u=1) for t in series["time"]])
        curve = canvas.nodes[outcome["node"]].data["plot"][0]
        assert curve["values"] == pytest.approx([pressure(t, 2e5, 1) for t in curve["time"]], abs=1)
        assert (curve["unit"], curve["time"][-1], len(curve["time"]) < 250) == ("Pa", 30, True)
    logged = [each.type for each in (await canvas.history.events()).events]
    assert logged == [
        "NodeAdded",
        "FmuUploaded",
        *["NodeAdded", "EdgeAdded", "SimulationCompleted"] * 2,
    ]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"%PDF-1.4", "not a ZIP archive"),
        (lambda: fmu()[:-200], "cut short or damaged"),
        (lambda: fmu()[:2000] + bytes(50) + fmu()[2050:], "damaged at 'binaries"),
        (lambda: repacked(lambda files: {"a.txt": "a"}), f"has no {XML}"),
        (lambda: repacked(lambda files: files | {"../evil": "a"}), "escapes"),
        (lambda: repacked(lambda files: files | {"resources\\..\\..\\evil": "a"}), "escapes"),
        (lambda: repacked(lambda files: files | {"/etc/evil": "a"}), "escapes"),
        (lambda: repacked(lambda files: files | {XML: files[XML][:-30]}), "is not XML"),
        (
            lambda: repacked(lambda files: files | {XML: files[XML].replace(b"3.0", b"1.0")}),
            "FMI '1.0'",
        ),
    ],
)
async def test_a_broken_archive_is_refused_with_its_cause(canvas, make, words):
    with pytest.raises(errors.InvalidFile, match=words):
        await canvas.simulation.upload(make())
    assert not canvas.nodes


async def test_a_model_packed_by_hand_on_windows_runs_like_a_clean_one(canvas):
    def by_hand(files):
        files[XML] = files[XML].decode().replace("utf-8", "utf-16").encode("utf-16")
        return {f"Pump/{name}".replace("/", "\\"): data for name, data in files.items()}

    model = (await canvas.simulation.upload(repacked(by_hand, 2)))["model"]
    assert (await canvas.simulation.run(model))["final"]["pressure"] == pytest.approx(pressure(40))


async def test_a_model_keeps_its_own_step_and_its_differences_have_no_offset(canvas):
    def changed(files):
        text = files[XML].replace(b'stopTime="40"', b'stopTime="4" stepSize="1e-4"')
        return files | {XML: text.replace(b'start="293.15"', b'start="1" relativeQuantity="true"')}

    model = (await canvas.simulation.upload(repacked(changed, 2)))["model"]
    stiff = {"volume": 1e-8, "ambient": "20 °C"}
    outcome = await canvas.simulation.run(model, stiff, interval=1.5)
    assert canvas.nodes[outcome["node"]].data["interval"] == 1.5  # So that it can be run again.
    series = await canvas.simulation.series(outcome["result"])
    assert series["time"] == pytest.approx([0, 1.5, 3, 4])
    assert (series["pressure"][-1], series["temperature"][0]) == pytest.approx((pressure(1e9), 20))


async def test_a_model_for_another_platform_is_shown_and_does_not_run(canvas):
    elsewhere = repacked(lambda files: {XML: files[XML], "binaries/x86_64-windows/pump.dll": "MZ"})
    made = await canvas.simulation.upload(elsewhere)
    with pytest.raises(errors.SimulationFailed, match=r"no binary .* x86_64-windows") as refusal:
        await canvas.simulation.run(made["model"])
    assert refusal.value.message == canvas.nodes[made["model"]].data["problem"]


async def test_bad_input_is_refused_by_name_and_running_takes_the_right(hub, canvas, model, slug):
    for options, words in (
        ({"parameters": {"volme": 1}}, "volme: the model has no such parameter.*volume"),
        ({"parameters": {"pressure": "1 K"}}, "pressure: '1 K' has the wrong dimension"),
        ({"stop_time": 0}, "above the start"),
        ({"outputs": ["flow"]}, "no numeric variable 'flow'"),
        ({"interval": 1e-9}, "too long"),
    ):
        with pytest.raises((errors.ValidationError, errors.LimitExceeded), match=words):
            await canvas.simulation.run(model, **options)
    async with connect(hub.url, slug, token=sign("ada", "read", "write")) as ada:
        with pytest.raises(errors.AccessDenied):
            await ada.simulation.run(model)
    assert [*canvas.nodes] == [model]


async def test_a_model_that_crashes_or_meets_a_cap_fails_alone(start_hub):
    hub = start_hub(
        simulation_timeout=8, simulation_memory_bytes=2**30, max_fmu_bytes=10**6, max_simulations=3
    )
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        with pytest.raises(errors.LimitExceeded, match="too large when unpacked"):
            await canvas.simulation.upload(repacked(lambda files: files | {"zeros": bytes(10**7)}))
        model = (await canvas.simulation.upload(fmu()))["model"]

        async def failure(fault):
            with pytest.raises(errors.SimulationFailed) as raised:
                await canvas.simulation.run(model, {"ambient": fault})
            return raised.value

        hanging = asyncio.create_task(failure(models.HANG))
        assert "crashed (Segmentation fault)" in (await failure(models.CRASH)).message
        assert "simulation_memory_bytes" in (await failure(models.GREED)).message
        assert (await failure(models.COMPLAINT)).message.endswith("the seal has failed")
        assert (await canvas.simulation.run(model, {"ambient": models.SPY}))["samples"] == 501
        assert (await hanging).details == {"cause": "time"}
        await until(lambda: not workers_of(hub))


async def test_a_run_tells_its_progress_and_ends_with_its_call_or_its_hub(start_hub, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    hub = start_hub(variables={"TMPDIR": str(scratch)})
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        model, signals = (await canvas.simulation.upload(fmu()))["model"], canvas.signals()
        run = asyncio.create_task(canvas.simulation.run(model, {"ambient": models.HANG}))
        assert (await until_progress(signals, "running"))["model"] == model
        run.cancel()
        await until_progress(signals, "aborted")
        await until(lambda: not workers_of(hub) and not [*scratch.glob("hub-worker-*")])

        run = asyncio.create_task(canvas.simulation.run(model, {"ambient": models.HANG}))
        await until_progress(signals, "running")
        (worker,) = workers_of(hub)
        assert [*scratch.glob("hub-worker-*")]
        hub.stop(signal.SIGKILL)
        with pytest.raises(errors.ConnectionFailed):
            await run
        await until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
        assert not [*scratch.glob("hub-worker-*")]
        hub.start()


def test_the_command_line_uploads_shows_and_runs(hub, slug, tmp_path):
    given, csv = {"url": hub.url, "token": TOKEN}, tmp_path / "out.csv"
    (file := tmp_path / "Pump.fmu").write_bytes(fmu(2))
    assert run_hub("simulation", "upload", slug, file, **given).stdout.startswith("Uploaded Pump")
    assert "rad/s" in run_hub("simulation", "show", slug, "pump", **given).stdout
    flags = ["-p", "ambient=20 °C", "--stop-time", "1", "--interval", "0.5", "-o", csv]
    assert run_hub("simulation", "run", slug, "Pump", *flags, **given).returncode == 0
    assert csv.read_text().splitlines()[:2] == ["time,pressure,temperature", "0,0,293.15"]


async def test_progress_reaches_a_caller_that_has_no_socket(hub, canvas, model, slug):
    async with browser(hub) as web:
        request = web.stream("POST", "/api/canvas/watch_signals", json={"workspace": slug})
        async with request as reply:
            await canvas.simulation.run(model)
            async with aclosing(reply.aiter_lines()) as lines:
                while "completed" not in (line := await anext(lines)):
                    pass
    assert json.loads(line[6:])["data"]["payload"]["model"] == model
