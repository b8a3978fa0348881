"""Builds the pump's FMU from its source, for this machine."""

import io
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from hub_protocol.errors import ExtraMissing

_SOURCE = Path(__file__).with_name("pump.c")
_COMPILING_SECONDS = 60
# In the order of the source's references, from 1: name, causality, unit, default, description.
_VARIABLES = (
    ("rated_pressure", "parameter", "Pa", "1e5", "At the rated speed, with no flow"),
    ("rated_speed", "parameter", "rad/s", "150", "The speed that the ratings are for"),
    ("rated_flow", "parameter", "m3/s", "5e-4", "At the rated speed, with no pressure"),
    ("volume", "parameter", "m3", "0.01", "Of the vessel"),
    ("ambient", "parameter", "K", "293.15", "The air's temperature"),
    ("speed", "input", "rad/s", "100", "Of the shaft"),
    ("pressure", "output", "Pa", "0", "In the vessel"),
    ("temperature", "output", "K", None, "Of the casing"),
    ("der(pressure)", "local", None, None, ""),
    ("der(temperature)", "local", None, None, ""),
)
_STATES, _RATES = (7, 8), (9, 10)
_UNITS = {
    "Pa": {"kg": "1", "m": "-1", "s": "-2"},
    "rad/s": {"s": "-1", "rad": "1"},
    "m3/s": {"m": "3", "s": "-1"},
    "m3": {"m": "3"},
    "K": {"K": "1"},
}


def build(fmi: int = 3, flags: Sequence[str] = ()) -> bytes:
    """`flags` are for the compiler."""
    if (compiler := shutil.which(os.environ.get("CC", "cc"))) is None:
        raise ExtraMissing("Building the model needs a C compiler. Install one, or set CC.")
    system, suffix = ("darwin", "dylib") if sys.platform == "darwin" else ("linux", "so")
    machine = platform.machine().replace("arm64", "aarch64")
    platform_folder = f"{machine}-{system}" if fmi == 3 else f"{system}64"
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder, "pump")
        command = [compiler, "-shared", "-fPIC", "-O1", f"-DFMI{fmi}", *flags, str(_SOURCE)]
        done = subprocess.run(
            [*command, "-o", binary], capture_output=True, timeout=_COMPILING_SECONDS
        )
        if done.returncode:
            message = done.stderr.decode(errors="replace").strip()[:300]
            raise ExtraMissing(f"The C compiler cannot build the model: {message}")
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", _description(fmi))
            archive.write(binary, f"binaries/{platform_folder}/pump.{suffix}")
            archive.write(_SOURCE, "sources/pump.c")
    return content.getvalue()


def _description(fmi: int) -> bytes:
    token = {"instantiationToken" if fmi == 3 else "guid": "canvas-hub-pump"}
    about = {"modelName": "Pump", "description": "A pump that fills a vessel and warms up"}
    root = Element("fmiModelDescription", {"fmiVersion": f"{fmi}.0"} | about | token)
    no_steps = {} if fmi == 3 else {"completedIntegratorStepNotNeeded": "true"}
    SubElement(root, "ModelExchange", no_steps, modelIdentifier="pump")
    SubElement(
        root, "CoSimulation", modelIdentifier="pump", canHandleVariableCommunicationStepSize="true"
    )
    units = SubElement(root, "UnitDefinitions")
    for name, exponents in _UNITS.items():
        SubElement(SubElement(units, "Unit", name=name), "BaseUnit", exponents)
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="40")
    _add_variables(SubElement(root, "ModelVariables"), fmi)
    structure = SubElement(root, "ModelStructure")
    for old, new, references in (
        ("Outputs", "Output", _STATES),
        ("Derivatives", "ContinuousStateDerivative", _RATES),
    ):
        parent = structure if fmi == 3 else SubElement(structure, old)
        for each in map(str, references):
            if fmi == 3:
                SubElement(parent, new, valueReference=each)
            else:
                SubElement(parent, "Unknown", index=each)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _add_variables(parent: Element, fmi: int) -> None:
    for reference, (name, causality, unit, start, description) in enumerate(_VARIABLES, 1):
        own = {"name": name, "valueReference": str(reference), "causality": causality}
        own |= {"description": description}
        if causality == "parameter":
            own["variability"] = "fixed"
        elif causality == "output" and start:
            own["initial"] = "exact"
        derivative = str(reference - len(_STATES)) if reference in _RATES else None
        given = {"unit": unit, "start": start, "derivative": derivative}
        typed = {field: value for field, value in given.items() if value}
        if fmi == 3:
            SubElement(parent, "Float64", own | typed)
        else:
            SubElement(SubElement(parent, "ScalarVariable", own), "Real", typed)
    if fmi == 3:
        SubElement(parent, "Float64", name="time", valueReference="0", causality="independent")
