import json
from urllib.parse import parse_qs, urlsplit

import httpx2
import pytest

from hub.api.outbound import HostRule, is_allowed
from tests.support.flows import flow, run, step
from tests.support.model import mock_model, refuses

RULES = [
    *map(
        HostRule.parse,
        ["API.example", "*.corp.example", "db.example:443", "[::1]:81", "bücher.example"],
    )
]


def invoke(url, **params):
    return flow("i", i=step("Invoke", url=url, **params))


@pytest.mark.parametrize(
    ("url", "wanted"),
    [
        ("http://api.example:8080/x", True),
        ("https://Api.Example./", True),
        ("https://a.b.corp.example", True),
        ("https://db.example", True),
        ("http://[::1]:81", True),
        ("http://xn--bcher-kva.example", True),
        ("http://db.example", False),
        ("http://corp.example", False),
        ("http://notcorp.example", False),
        ("http://api.example.other.example", False),
        ("http://api.example@other.example", False),
        ("http://other.example#@api.example", False),
        ("http://other.example/?api.example", False),
        ("ftp://api.example", False),
        ("http://[::1]", False),
    ],
)
def test_only_a_listed_host_is_allowed(url, wanted):
    assert is_allowed(httpx2.URL(url), RULES) == wanted
    assert not is_allowed(httpx2.URL(url), [])


@pytest.mark.parametrize(
    "rule", ["*", "http://a.example", "a.example/x", "a:b", "*.0.0.1", "a:0", "u@a"]
)
def test_a_rule_that_is_no_host_is_refused(rule):
    with pytest.raises(ValueError, match="is not a host"):
        HostRule.parse(rule)


async def test_values_stay_text_in_the_path_the_query_and_the_body(canvas, model, slug):
    value, variables = (
        "../a b?c=d&e#é",
        [{"key": "q", "ref": "sys.query"}, {"key": "j", "value": "[1]"}],
    )
    given = {"variables": variables, "headers": '{"X-Note": "is {sys.query}", "Host": "other"}'}
    for params in ({}, {"method": "POST"}, {"method": "put", "datatype": "formdata"}):
        dsl = invoke(f"{model.host}/{slug}/{{sys.query}}?k=1", **given, **params)
        assert (await run(canvas, dsl, query=value)).outputs == {"result": "fine", "status": 200}
    get, post, put = model.asked(slug)
    assert urlsplit(get["path"]).path == f"/{slug}/..%2Fa%20b%3Fc%3Dd%26e%23%C3%A9"
    assert parse_qs(urlsplit(get["path"]).query) == {"k": ["1"], "q": [value], "j": ["[1]"]}
    assert (get["headers"]["x-note"], get["headers"]["host"]) == (f"is {value}", model.host)
    assert json.loads(post["body"]) == {"q": value, "j": [1]}
    assert parse_qs(put["body"]) == {"q": [value], "j": ["[1]"]}
    seen = await run(canvas, dsl, query="a\r\nX-More: 1")
    assert "line break" in seen.last[1]["message"]


async def test_it_follows_no_redirect_and_reaches_no_other_host(canvas, model, slug):
    with mock_model() as other:
        model.script(slug, refuses(302, "moved", location=f"http://{other.host}/"))
        assert (await run(canvas, invoke(f"{model.host}/{slug}"))).outputs == {
            "result": "moved",
            "status": 302,
        }
        for url, query in [(other.host, ""), ("{sys.query}", f"http://{model.host}@{other.host}")]:
            seen = await run(canvas, invoke(url), query=query)
            assert "HUB_INVOKE_HOSTS" in seen.last[1]["message"]
        seen = await run(canvas, invoke(model.host, proxy=other.host))
        assert (seen.error.code, other.requests) == ("WORKFLOW_INVALID", [])


async def test_any_status_is_an_answer_in_its_own_encoding_and_of_a_bounded_size(
    canvas, model, slug
):
    page = "<style>p{}</style><h1>Größe</h1><p>is <b>5</b>&nbsp;m</p>".encode("latin-1")
    model.script(
        slug,
        refuses(404, page, content_type="text/html; charset=latin-1"),
        refuses(200, "x" * 5_000_000),
    )
    dsl = invoke(f"{model.host}/{slug}", clean_html=True)
    assert (await run(canvas, dsl)).outputs == {"result": "Größe\nis 5 m", "status": 404}
    assert (await run(canvas, dsl)).last[1]["code"] == "LIMIT_EXCEEDED"
