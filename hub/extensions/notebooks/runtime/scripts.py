"""The Python that the agent runs in a kernel for its own purposes. Values go in as JSON text."""

import json

from hub_protocol.values import JsonObject

RESULT_TYPE = "application/vnd.canvas-hub.result"

_MAX_RESULT_LENGTH = 4 * 1024 * 1024

_CALL_MAIN = """
async def _canvas_hub_call(script, arguments):
    import asyncio, inspect, json, linecache, os, sys, types
    from IPython.display import display
    module = sys.modules["script"] = types.ModuleType("script")
    linecache.cache["<script>"] = len(script), None, script.splitlines(True), "<script>"
    def call():
        exec(compile(script, "<script>", "exec"), vars(module))
        if not callable(getattr(module, "main", None)):
            raise NameError("The script does not define a function main.")
        return module.main(**json.loads(arguments))
    folder = os.getcwd()
    try:
        result = await asyncio.to_thread(call)  # There, it can start an event loop of its own.
        text = json.dumps(await result if inspect.isawaitable(result) else result, allow_nan=False)
    finally:
        os.chdir(folder)
    if len(text) > {most}:
        raise ValueError("The function main returned more than 4 MiB.")
    display({{{kind!r}: text}}, raw=True)
await _canvas_hub_call({script!a}, {arguments!a})
"""


def call_main_code(script: str, arguments: JsonObject) -> str:
    return _CALL_MAIN.format(
        script=script, arguments=json.dumps(arguments), kind=RESULT_TYPE, most=_MAX_RESULT_LENGTH
    )


def set_variables_code(variables: str) -> str:
    return f"globals().update(__import__('json').loads({variables!a}))"
