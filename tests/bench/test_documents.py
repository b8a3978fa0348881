import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_benchmark_of_ingest_takes_each_of_its_measures():
    flags = ["--reports", "1", "--pages", "4", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.documents", *flags], cwd=ROOT)
    figures = json.loads(output)
    assert (figures["pages"], figures["long document, pages"]) == (10, 4)
    assert all(figures[name] > 0 for name in ("hub to pdfplumber", "search p50, ms"))
    assert max(value for name, value in figures.items() if name.startswith("worker memory")) > 0
