"""The workspace that a hub's first start makes."""

import asyncio
import logging
from pathlib import Path

from hub.calls.call import Caller
from hub.calls.dispatcher import Dispatcher
from hub_protocol import HubError, Identity, new_id
from hub_protocol.frames import CallRequested

logger = logging.getLogger(__name__)

WELCOME = "welcome"


async def make_welcome(dispatcher: Dispatcher) -> None:
    document = await asyncio.to_thread(Path(__file__).with_name("canvas.json").read_text, "utf-8")
    input = {"workspace": WELCOME, "document": document}
    request = CallRequested(request_id=new_id(), operation_id="canvas.import", input=input)
    try:
        with dispatcher.open(request, Caller(Identity(id="hub"), trusted=True)) as responses:
            await anext(responses)
    except HubError as error:
        logger.warning("the welcome workspace was not made: %s", error)
