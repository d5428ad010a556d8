"""Read a platform from the name of a shape, a file or a list of couplings."""

from xquake.frontends.platform.attach import attach_platform, platform_text, read_platform

__all__ = ["attach_platform", "platform_text", "read_platform"]
