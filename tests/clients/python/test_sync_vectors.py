import json

from hub_client.replica import Committed, Rejected, Replica, Resynced
from hub_protocol import JSON, Limits, frames, parse_command
from tests.support.vectors import each_case

META = {"slug": "w", "title": "w", "created_at": 0}
LEFT_OUT = {
    "welcome": {"session": "s", "identity": {"id": "me"}, "limits": {}},
    "snapshot": {"meta": META, "edges": {}},
    "reject": {"message": "no"},
}
LEFT_OUT_OF_EVENTS = {"ts": 0, "workspace_id": "w", "causation_id": None, "actor": "someone"}


def completed(frame):
    frame = LEFT_OUT.get(frame["type"], {}) | frame
    if frame["type"] == "patch":
        frame["events"] = [LEFT_OUT_OF_EVENTS | event for event in frame["events"]]
    return JSON.decode_hub_frame(json.dumps(frame))


def named(frame):
    if isinstance(frame, frames.Resending):
        return f"resending {' '.join(frame.ids)} since {frame.since}"
    return "resync" if frame == frames.Resync() else frame.id


def described(messages):
    for each in messages:
        match each:
            case Committed():
                yield f"committed {each.id}"
            case Rejected():
                yield f"refused {each.id} {each.error.code}"
            case Resynced():
                yield f"resynced {each.reason}"


@each_case("sync")
def test_vector(case):
    replica = Replica()
    submitted = {}
    for step in case["steps"]:
        for frame in filter(None, map(completed, step.pop("receive", []))):
            replica.receive(frame)
        for each in step.pop("submit", []):
            submitted[each["id"]] = each["name"], each["payload"]
            replica.submit(frames.Submit(**each), parse_command(*submitted[each["id"]], Limits()))
        if step.pop("disconnect", False):
            replica.disconnected()
        if step.pop("retry", False):
            assert replica.needs_retry
            replica.retry()

        sent = replica.take_frames()
        for frame in sent:
            if isinstance(frame, frames.Submit):
                assert (frame.name, frame.payload) == submitted[frame.id]
        point = replica.resume_point()
        observed = {
            "sends": [named(frame) for frame in sent],
            "view": {node.id: node.label for node in replica.view().nodes.values()},
            "version": replica.meta.version,
            "pending": replica.pending,
            "news": list(described(replica.take_messages())),
            "resume": {"version": point.version, "event_id": point.event_id},
            "resume_ts": point.ts,
        }
        expected = {"sends": [], **step}
        assert {name: observed[name] for name in expected} == expected
