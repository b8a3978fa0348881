"""The spoke that the call benchmark starts: the SDK, as anyone would use it."""

import sys

from hub_client import Spoke

spoke = Spoke("bench")


@spoke.query()
async def add(a: int, b: int) -> int:
    return a + b


if __name__ == "__main__":
    spoke.run(sys.argv[1])
