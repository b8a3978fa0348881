import re

from tests.support.hub_process import ROOT


def test_every_test_that_the_guarantees_cite_exists():
    cited = re.findall(r"`([\w/]+\.py)::(\w+)`", (ROOT / "docs/design/guarantees.md").read_text())
    assert cited
    sources = {file: (ROOT / "tests" / file).read_text() for file, _ in cited}
    assert [name for file, name in cited if f"def {name}(" not in sources[file]] == []
