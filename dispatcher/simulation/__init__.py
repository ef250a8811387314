"""The simulated floor, on SimPy.

`plant` runs the floors of all cells on one clock. `floor` puts one together from a `link`, `machines`, an `operator`
and a `demand`. Each kind of cell has a file with its own orders and routing, which exports its builder as `FLOOR`.
`ways` finds what ties cells together, and `transport` moves the pieces between them.
"""
