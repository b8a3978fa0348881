"""Models that are not as plain as the pump."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import fmpy.fmi3
import pytest

from hub.extensions.demo import pump
from hub.extensions.simulation import describing
from hub_client import errors
from tests.support.models import repacked

MATRIX = """<fmiModelDescription fmiVersion="3.0" modelName="Matrix" instantiationToken="0">
<CoSimulation modelIdentifier="pump"/>
<ModelVariables>
<UInt64 name="n" valueReference="1" causality="structuralParameter" variability="fixed" start="2"/>
<Float64 name="A" valueReference="2" causality="parameter" variability="fixed" start="1 0 0 1">
<Dimension valueReference="1"/><Dimension start="2"/></Float64>
<Float64 name="y" valueReference="3" causality="output"><Dimension valueReference="1"/></Float64>
</ModelVariables>
<ModelStructure><Output valueReference="3"/></ModelStructure>
</fmiModelDescription>"""


@pytest.fixture
def matrix(tmp_path):
    """Each function that its source lacks does nothing."""
    source = Path(__file__).with_name("matrix.c").read_text()
    names = {*re.findall(r"""["'](fmi3[A-Z]\w+)["']""", Path(fmpy.fmi3.__file__).read_text())}
    names |= {f"fmi3{it}" for it in re.findall(r"REFUSED\((\w+)\)", pump._SOURCE.read_text())}
    stubs = "".join(f"int {it}(void) {{ return 0; }}\n" for it in names if f"{it}(" not in source)
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / "matrix"]
    subprocess.run(command, input=source + stubs, text=True, check=True)

    def with_matrix(files):
        binary = next(name for name in files if name.startswith("binaries/"))
        return {"modelDescription.xml": MATRIX, binary: (tmp_path / "matrix").read_bytes()}

    return repacked(with_matrix)


async def test_a_structural_parameter_sizes_arrays_which_may_be_nested(canvas, matrix):
    made = await canvas.simulation.upload(matrix)
    size, array = made["parameters"]
    assert (size["is_structural"], array["shape"]) == (True, ["n", 2])
    model, rows = made["model"], [[1, 2], [3, 4], [5, 6]]
    outcome = await canvas.simulation.run(model, {"A": rows, "n": 3})
    assert outcome["final"] == {"time": 1, "y[1]": 3, "y[2]": 7, "y[3]": 11}
    for given in ({"A": rows}, {"A": "[[1, 2, 3], [4, 5, 6]]", "n": 3}, {"A": [[1, 2], 3, 4]}):
        with pytest.raises(errors.ValidationError, match=r"A: .* flat or nested as \d by 2"):
            await canvas.simulation.run(model, given)
    with pytest.raises(errors.SimulationFailed, match="refused the structural parameter n"):
        await canvas.simulation.run(model, {"n": 9})


@pytest.mark.parametrize(
    ("kind", "words"),
    [("co-simulation", r"discarded the step at 0\.96 s"), ("model-exchange", "fmi2GetDerivatives")],
)
async def test_a_model_that_cannot_go_on_fails_at_once(canvas, tmp_path, monkeypatch, kind, words):
    source = pump._SOURCE.read_text().replace("REFUSED(GetBooleanStatus)", "")
    source = source.replace("(evaluate(v)) return ERROR", "(evaluate(v)) return 2")
    source += "int fmi2GetBooleanStatus(void *v, int kind, int *ended) { return *ended = 0; }"
    (tmp_path / "pump.c").write_text(source)
    monkeypatch.setattr(pump, "_SOURCE", tmp_path / "pump.c")
    file = pump.build(2, ["-DON_EVALUATION=if (v[TIME] > 1) return ERROR"])
    model = (await canvas.simulation.upload(file))["model"]
    with pytest.raises(errors.SimulationFailed, match=words):
        await canvas.simulation.run(model, kind=kind)


def test_a_platform_without_cvode_is_named(monkeypatch):
    model = SimpleNamespace(coSimulation=None)
    for name in [it for it in sys.modules if it.startswith("fmpy.sundials")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(fmpy, "platform_tuple", "aarch64-linux")
    problem = describing.missing_solver(model, "model-exchange")
    assert re.search("CVode.* aarch64-linux. Export the model for co-simulation", problem)
    assert describing.missing_solver(model, "co-simulation") is None
