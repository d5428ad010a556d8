"""The patterns and folders that xDSL's `canonicalize` finds on the ops."""

from xdsl.ir import Dialect


def attach(dialect: Dialect) -> None:
    """Register the patterns and folders of the ops of `dialect`."""
