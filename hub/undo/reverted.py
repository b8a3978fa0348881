"""Which of an actor's commands a revert has taken back already. Everything here blocks."""

from hub.storage.history import HistoryReader
from hub.storage.log_search import mentioning


def reverted_versions(history: HistoryReader, actor: str, since: int) -> list[range]:
    """A revert does not count if it has been undone, or reverted in its turn."""
    lines = history.lines(since, history.version, mentioning("revert"))
    reverts = [each for each in lines if each.reversal and each.reversal.kind == "revert"]
    if not any(each.reversal and each.reversal.actor == actor for each in reverts):
        return []
    reverters = {each.actor for each in reverts}
    undone, reverted = set[str](), dict[str | None, list[range]]()
    for line in history.lines(since, history.version, mentioning("reversal"), backwards=True):
        if (reversal := line.reversal) is None or line.actor not in reverters:
            continue
        if line.id in undone or any(line.version in it for it in reverted.get(line.actor, ())):
            continue
        if reversal.kind == "revert":
            versions = range(reversal.version + 1, line.version)
            reverted.setdefault(reversal.actor, []).append(versions)
        elif reversal.kind != "restore" and reversal.version >= history.start:
            first = history.line(reversal.version + 1)
            undone.add(first.causation_id or first.id)
    return reverted.get(actor, [])
