"""Decide which instructions may run at once. The scheduler and the verifier share this rule."""

from xquake.algorithms.device import Sharing
from xquake.algorithms.device.instruction_set import Usage


class Occupancy:
    """Tracks the qubits and instruments in use. Instructions must come in order of start."""

    def __init__(self) -> None:
        self._qubits: dict[int, int] = {}
        """The cycle in which each is free again."""
        self._instruments: dict[int, tuple[int, int, tuple[str | None, ...]]] = {}
        """The start, end and function of the latest use of each."""

    def busy_qubit(self, usage: Usage, start: int) -> int | None:
        for qubit in usage.qubits:
            if self._qubits.get(qubit, 0) > start:
                return qubit
        return None

    def busy_instrument(self, usage: Usage, start: int) -> int | None:
        for instrument, sharing, function in usage.claims:
            began, end, current = self._instruments.get(instrument, (0, 0, ()))
            if end > start and (
                sharing is Sharing.EXCLUSIVE
                or function != current
                or (sharing is Sharing.ALIGNED and (began, end) != (start, start + usage.cycles))
            ):
                return instrument
        return None

    def occupy(self, usage: Usage, start: int) -> None:
        end = start + usage.cycles
        for qubit in usage.qubits:
            self._qubits[qubit] = end
        for instrument, _, function in usage.claims:
            _, until, _ = self._instruments.get(instrument, (0, 0, ()))
            self._instruments[instrument] = (start, max(end, until), function)
