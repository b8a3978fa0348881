"""The workspace that a hub's first start makes."""

import logging
from pathlib import Path

import aiofiles

from hub.calls.call import Caller
from hub.calls.dispatcher import Dispatcher
from hub_protocol import HubError, Identity, new_id
from hub_protocol.frames import CallRequested

logger = logging.getLogger(__name__)

WELCOME = "welcome"


async def make_welcome(dispatcher: Dispatcher) -> None:
    async with aiofiles.open(Path(__file__).with_name("canvas.json"), encoding="utf-8") as file:
        input = {"workspace": WELCOME, "document": await file.read()}
    request = CallRequested(request_id=new_id(), operation_id="canvas.import", input=input)
    try:
        with dispatcher.open(request, Caller(Identity(id="hub"), trusted=True)) as responses:
            await anext(responses)
    except HubError as error:
        logger.warning("Could not create the welcome workspace: %s", error)
