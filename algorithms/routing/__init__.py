"""Place qubits on a device, and move them so that every two-qubit gate lies on a coupling.

A *site* is a qubit of the device, and a *wire* is what a site holds: a qubit of the circuit, or a
spare. Both count from 0 without gaps, and a *layout* lists the site of each wire.
"""
