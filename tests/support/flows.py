"""Workflows in few words, and their runs."""

from hub_protocol import HubError


def step(component, to="", parent=None, **params):
    entry = {"obj": {"component_name": component, "params": params}, "downstream": to.split()}
    return entry | {"upstream": []} | ({"parent_id": parent} if parent else {})


def say(text, to="", parent=None):
    return step("Message", to, parent, content=[text])


def text(script, to="", parent=None, **params):
    return step("StringTransform", to, parent, method="merge", script=script, **params)


def operation(name, input=None, to="", parent=None, **params):
    return step("Operation", to, parent, operation=name, input=input or {}, **params)


def switch(variable, operator, value, then, otherwise="", parent=None):
    test = {"cpn_id": variable, "operator": operator, "value": value}
    case = {"logical_operator": "and", "items": [test], "to": then.split()}
    both = f"{then} {otherwise}"
    return step("Switch", both, parent, conditions=[case], end_cpn_ids=otherwise.split())


def assign(*assignments, to="", parent=None):
    listed = [
        dict(zip(("variable", "operator", "parameter"), it, strict=False)) for it in assignments
    ]
    return step("VariableAssigner", to, parent, variables=listed)


def ask(to="", parent=None, tips="", **types):
    fields = {key: {"name": key, "type": type} for key, type in types.items()}
    return step("UserFillUp", to, parent, inputs=fields, tips=tips)


def flow(first, env=None, settings=None, **components):
    """`first` are the steps after Begin."""
    return {
        "components": {"begin": step("Begin", first), **components},
        "globals": {f"env.{name}": value for name, value in (env or {}).items()},
        **({"canvas_hub": settings} if settings else {}),
    }


class Seen(list):
    """A run's events. `error` is what its call ended with."""

    error = None

    def of(self, event):
        return [each["data"] for each in self if each["event"] == event]

    @property
    def id(self):
        return self[0]["task_id"]

    @property
    def last(self):
        return self[-1]["event"], self[-1]["data"]

    @property
    def started(self):
        return [each["component_id"] for each in self.of("node_started")]

    @property
    def said(self):
        texts = {}
        messages = []
        for each in self:
            key = each["data"].get("component_id")
            if each["event"] == "message":
                before = "" if each["data"].get("reset") else texts.get(key, "")
                texts[key] = before + each["data"]["content"]
            elif each["event"] == "message_end":
                messages.append(texts.pop(key))
        return messages

    @property
    def outputs(self):
        assert self.last[0] == "workflow_finished", self.last
        return self.last[1]["outputs"]


async def add(client, dsl):
    return (await client.call("workflows.import", {"dsl": dsl}))["workflow"]


async def follow(client, workflow, seen=None, options=None, **input):
    seen = Seen() if seen is None else seen
    try:
        async for event in client.subscribe(
            "workflows.run", {"workflow": workflow, **input}, **options or {}
        ):
            seen.append(event)
    except HubError as error:
        seen.error = error
    return seen


async def run(client, dsl, **input):
    return await follow(client, await add(client, dsl), **input)


async def statuses(client, run):
    record = await client.call("workflows.get_run", {"run": run})
    return {each["step"]: each["status"] for each in record["steps"].values()}
