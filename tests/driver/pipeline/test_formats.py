"""Each entry of the table of output formats does what its fields say."""

from pathlib import Path

import pytest

import xquake
from xquake.pipeline.formats import FORMATS

GHZ = Path(__file__).parents[3] / "examples" / "ghz.qke"
ROTATION = "OPENQASM 3; include 'stdgates.inc'; input float a; qubit q; rx(a) q;"


def compiled(source, to, **options):
    platform = "path(3)" if FORMATS[to].is_scheduled else None
    return xquake.compile(source, to=to, platform=platform, **options)


@pytest.mark.parametrize("to", FORMATS)
def test_only_a_binary_format_gives_bytes(to):
    assert type(compiled(GHZ, to, args=[3])) is (bytes if FORMATS[to].is_binary else str)


@pytest.mark.parametrize("to", FORMATS)
def test_an_unbound_angle_is_refused_unless_the_format_allows_it(to):
    if FORMATS[to].allows_unbound:
        assert compiled(ROTATION, to, basis="rz,sx,cx")
    else:
        with pytest.raises(xquake.CompileError, match="argument"):
            compiled(ROTATION, to, basis="rz,sx,cx")
