"""Platforms from the name of a shape, a file of OpenQL or a list of couplings."""

from xquake.frontends.platform.attach import attach_platform, read_platform

__all__ = ["attach_platform", "read_platform"]
