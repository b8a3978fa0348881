"""Answers every comment that mentions it. Run it with a hub's URL, a slug, and HUB_TOKEN set."""

import sys

from hub_client.blocking import connect

with connect(sys.argv[1], sys.argv[2]) as canvas:
    for mention in canvas.comments.mentions():
        canvas.comments.reply(mention, f"This canvas has {len(canvas.nodes)} nodes.")
