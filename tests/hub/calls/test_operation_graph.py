import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from hub.calls.compatibility import compare
from hub_client import Namespace, connect_calls
from hub_protocol import Access
from tests.support.hub_process import TOKEN
from tests.support.wire import join

TEXT, INTEGER, NUMBER = ({"type": name} for name in ("string", "integer", "number"))
TREE = {
    "type": "object",
    "properties": {"n": INTEGER, "kids": {"type": "array", "items": {"$ref": "#"}}},
}


def record(optional=None, **required):
    return {"type": "object", "properties": required | (optional or {}), "required": [*required]}


def list_of(items):
    return {"type": "array", "items": items}


@pytest.mark.parametrize(
    ("output", "input", "mismatches"),
    [
        (record(a=INTEGER), record(a=NUMBER), []),
        (record(a=TEXT, b=TEXT), record(a=TEXT), []),
        (record(a={"enum": ["x", "y"]}), record(a=TEXT), []),
        (record(a=TEXT), record(a={"anyOf": [TEXT, {"type": "null"}]}), []),
        (TREE, TREE, []),
        (record(), record(workspace=TEXT), []),
        (record(a=NUMBER), record(a=INTEGER), [("$.a", "integer", "number")]),
        (record(), record(a=TEXT), [("$.a", "string", "missing")]),
        (record({"a": TEXT}), record(a=TEXT), [("$.a", "string", "optional")]),
        (record(a={"type": ["string", "null"]}), record(a=TEXT), [("$.a", "string", "null")]),
        (record(a={"enum": [1, 2]}), record(a={"enum": [1]}), [("$.a", "1", "2")]),
        (
            record(rows=list_of(record(n=TEXT)), k=TEXT),
            record(rows=list_of(record(n=NUMBER)), k=INTEGER),
            [("$.rows[].n", "number", "string"), ("$.k", "integer", "string")],
        ),
    ],
)
def test_each_mismatch_is_named(output, input, mismatches):
    fit = compare(output, input, ["workspace"])
    assert [(each.path, each.expected, each.actual) for each in fit.mismatches] == mismatches
    assert fit.compatible is (not mismatches)


@pytest.mark.parametrize("vague", [None, True, {}, {"$ref": "#"}])
def test_a_schema_that_says_nothing_gives_no_verdict(vague):
    assert compare(vague, record(a=TEXT), []).compatible is None


def _containers(inner):
    fields = st.dictionaries(st.sampled_from("ab"), inner, max_size=2)
    return st.one_of(
        inner.map(lambda pair: (list_of(pair[0]), [pair[1]])),
        fields.map(
            lambda f: (
                record(**{k: s for k, (s, _) in f.items()}),
                {k: v for k, (_, v) in f.items()},
            )
        ),
        st.tuples(inner, inner).map(lambda two: ({"anyOf": [two[0][0], two[1][0]]}, two[1][1])),
    )


# A schema, with a value that it allows.
EXAMPLES = st.recursive(
    st.sampled_from([(TEXT, "x"), (INTEGER, 1), (NUMBER, 0.5), ({"const": 1}, 1)]),
    _containers,
    max_leaves=4,
)


@given(EXAMPLES, EXAMPLES)
def test_what_fits_is_accepted_by_a_validator_and_each_schema_fits_itself(first, second):
    (output, value), (input, _) = first, second
    assert compare(output, output, []).compatible
    if compare(output, input, []).compatible:
        Draft202012Validator(input).validate(value)


async def test_the_graph_and_templates_cover_spokes_too(hub, slug):
    wire = await join(hub, None)
    page, words = record(page=TEXT), record(words=list_of(TEXT))
    shapes = {"fetch": (record(url=TEXT), page), "split": (page, words), "join": (words, page)}
    operations = [
        {"name": f"{slug}.{name}", "type": "query", "input_schema": input, "output_schema": output}
        for name, (input, output) in shapes.items()
    ]
    await wire.call(
        "spokes.register", {"operations": [*operations, {"name": f"{slug}.any", "type": "query"}]}
    )

    graph = await wire.call("operations.graph", {"namespaces": [slug]})
    fitting = {
        edge["key"].replace(f"{slug}.", "")
        for edge in graph["edges"]
        if edge["attributes"]["compatible"]
    }
    assert (len(graph["edges"]), fitting) == (6, {"fetch->split", "split->join", "join->split"})

    async def problems(*steps):
        verdict = await wire.call(
            "operations.validate_template", {"steps": [f"{slug}.{each}" for each in steps]}
        )
        assert verdict["valid"] is (not verdict["problems"])
        return [(each["step"], each["kind"]) for each in verdict["problems"]], verdict["unchecked"]

    assert await problems("fetch", "split", "join", "any") == ([], [3])
    assert await problems("fetch", "join") == ([(1, "incompatible")], [])
    assert await problems("split", "join", "split") == ([(2, "cycle")], [])
    assert await problems("fetch", "print") == ([(1, "unknown_operation")], [])
    fit = await wire.call(
        "operations.compare", {"source": f"{slug}.fetch", "target": f"{slug}.join"}
    )
    assert fit["mismatches"] == [{"path": "$.words", "expected": "array", "actual": "missing"}]


async def test_the_hubs_own_operations_make_a_graph(admin):
    graph = await admin.call("operations.graph", {"namespaces": ["canvas", "tokens"]})
    fits = {edge["key"]: edge["attributes"]["compatible"] for edge in graph["edges"]}
    assert fits["canvas.export->canvas.import"] is True
    assert fits["canvas.get_state->canvas.add_node"] is False


async def test_the_graph_of_a_stock_hub_can_be_had_whole(start_hub):
    async with connect_calls(start_hub().url, token=TOKEN) as hub:
        graph, listed = await hub.call("operations.graph"), await hub.call("operations.list")
    assert len(graph["nodes"]) == len(listed["operations"])


def test_a_declaration_that_cannot_work_is_refused_where_it_is_written():
    namespace = Namespace("shop")
    with pytest.raises(TypeError, match="a subscription yields"):
        namespace.subscription(name="prices")(lambda: 1)
    with pytest.raises(TypeError, match="no option 'acess'"):
        namespace.query(acess=Access())
    namespace.query(name="price")(lambda: 1)
    with pytest.raises(ValueError, match="declared twice"):
        namespace.query(name="price")(lambda: 2)
