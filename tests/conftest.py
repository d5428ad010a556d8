import os

from hypothesis import HealthCheck, Phase, settings

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a whole program takes minutes, so only the long profile does it.
_NO_SHRINKING = [Phase.explicit, Phase.generate]
settings.register_profile(
    "quick", max_examples=30, derandomize=True, phases=_NO_SHRINKING, **_COMMON
)
settings.register_profile("long", max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
