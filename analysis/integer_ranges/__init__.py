"""Integer range analysis: the numbers that an SSA value can be.

`specialize` asks it which branches can be taken, `fit-adaptive-profile` which checks cannot fail,
and the Python front end where an overflow is impossible.
"""

from xquake.analysis.integer_ranges.intervals import Interval, decide, exact_interval
from xquake.analysis.integer_ranges.ranges import IntegerRanges, defined_results

__all__ = ["IntegerRanges", "Interval", "decide", "defined_results", "exact_interval"]
