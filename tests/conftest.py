import faulthandler
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a whole program takes minutes, so only the long profile does it.
_NO_SHRINKING = [Phase.explicit, Phase.generate]
settings.register_profile(
    "quick", max_examples=30, derandomize=True, phases=_NO_SHRINKING, **_COMMON
)
settings.register_profile("long", max_examples=3000, **_COMMON)
_PROFILE = os.environ.get("HYPOTHESIS_PROFILE", "quick")
settings.load_profile(_PROFILE)


@pytest.fixture(autouse=_PROFILE == "long" or "XQUAKE_SEEDS" in os.environ)
def no_limit_on_time():
    """Thousands of examples take longer than pytest's limit on a test that hangs."""
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(autouse=True, scope="session")
def all_profile_output_is_checked():
    from xquake.lowering.qir import profile
    from xquake.lowering.qir.check import check_qir

    def emit_and_check(*arguments, emit=profile.emit_profile):
        text = emit(*arguments)
        assert [str(breach) for breach in check_qir(text)] == []
        return text

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(profile, "emit_profile", emit_and_check)
        yield
