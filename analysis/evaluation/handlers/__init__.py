"""The handlers of xquake's own ops. Importing a module enters its handlers in the table."""

from xquake.analysis.evaluation.handlers import (  # noqa: F401
    aggregates,
    calls,
    control,
    gates,
    memory,
    output,
    references,
)
