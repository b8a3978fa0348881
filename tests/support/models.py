"""The demo's pump as an FMU, whole or with a fault, and what it must give."""

import io
import math
import zipfile
from functools import cache

from hub.extensions.demo import pump

# The value of `ambient` picks the fault.
CRASH, HANG, GREED, COMPLAINT, SPY = range(1, 6)
_FAULTS = f"""
if (v[AMBIENT] == {CRASH} && v[TIME] > 1) *(volatile int *)0 = 1;
while (v[AMBIENT] == {HANG} && v[TIME] > 1) sleep(1);
while (v[AMBIENT] == {GREED}) {{ volatile char *more = malloc(1 << 26); *more = 1; }}
if (v[AMBIENT] == {COMPLAINT}) {{ fputs("the seal has failed\\n", stderr); return ERROR; }}
if (v[AMBIENT] == {SPY} && getenv("HUB_TOKEN")) abort()
""".replace("\n", " ")


@cache
def fmu(fmi=3):
    includes = ["-include", "stdio.h", "-include", "unistd.h"]
    return pump.build(fmi, [*includes, f"-DON_EVALUATION={_FAULTS}"])


def repacked(change, fmi=3):
    """`change` takes the archive's files as a map, and gives those of the new one."""
    with zipfile.ZipFile(io.BytesIO(fmu(fmi))) as old:
        files = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name, data in change(files).items():
            new.writestr(name, data)
    return content.getvalue()


def pressure(time, rated=1e5, u=100 / 150, lag=20):
    return rated * u * u * (1 - math.exp(-time / lag))


def temperature(time, ambient=293.15, u=100 / 150):
    return ambient + 30 * u**3 * (1 - math.exp(-time / 20))
