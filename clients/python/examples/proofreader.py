"""An agent on the org chart that corrects "teh" in notes, while people go on typing in them.

Usage: HUB_TOKEN=... python proofreader.py http://127.0.0.1:8765 demo
"""

import asyncio
import re
import sys
from contextlib import suppress

from hub_client import connect, errors

# Only once the word is finished: "teh" may be the start of "tehran".
TYPO = re.compile(r"\bteh(?=\W)")


async def main(url: str, workspace: str) -> None:
    async with connect(url, workspace, create=True) as canvas:
        events = canvas.events()
        agent = await canvas.register_agent("proofreader", label="Proofreader")
        async for event in events:
            note = canvas.nodes.get(event.payload.get("id", ""))
            text = note.data.get("text") if note else None
            if note and isinstance(text, str) and TYPO.search(text):
                with suppress(errors.NodeNotFound):
                    async with agent.working("Correcting a note"):
                        await canvas.replace_text(note.id, TYPO.sub("the", text), base=text)
                        await agent.log("Corrected a typo", target=note.id)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt):
        asyncio.run(main(sys.argv[1], sys.argv[2]))
