"""The name of each way in which a run can end."""

_SHORTENED = {"RUNNING": "returned", "MINOR_LIMIT": "minor_iterations"}

STOPS = {stop.value: _SHORTENED.get(stop.name, stop.name.lower()) for stop in Stop}
