"""The seeds of the tests that compare random programs with an outside oracle."""

import os

LONG_RUN = os.environ.get("XQUAKE_SEEDS")
"""`START:STOP` replaces the few seeds that each of these tests has by default."""


def seeds(count):
    """The seeds for `pytest.mark.parametrize`. Each seed makes one program."""
    return range(*map(int, LONG_RUN.split(":"))) if LONG_RUN else range(count)
