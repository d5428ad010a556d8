"""Fitting a circuit to a platform: placement, routing and scheduling."""

PASSES: dict[str, str] = {
    "fit-platform": "route:FitPlatform",
    "place-and-route": "placement:PlaceAndRoute",
    "optimize-and-route": "choice:OptimizeAndRoute",
    "check-mapping": "placement:CheckMapping",
    "select-instructions": "selection:SelectInstructions",
    "schedule": "scheduling:Schedule",
    "unschedule": "scheduling:Unschedule",
}
