"""A made-up plant whose product passes through a cutter, a shop and a line."""

CELLS = """
[cells.cutting]
kind = "priority"
machines = ["jet"]
budget_ms = 2
background_share = 0

[cells.welding]
kind = "shop"
machines = ["welder"]
budget_ms = 2
background_share = 0

[cells.line]
kind = "conwip"
machines = ["fit", "pack"]
cards = 20
budget_ms = 2
background_share = 0
parts.frame = { times = [2, 1] }

[cells.sales]
kind = "order-desk"

[[cells.sales.products.frame.way]]
cell = "cutting"
pieces = 4
time_per_piece = "30 s"

[[cells.sales.products.frame.way]]
cell = "welding"
transfer = 10
steps = [{ on = "welder", time = "3 min" }]

[[cells.sales.products.frame.way]]
cell = "line"
transfer = 20
part = "frame"
"""
WAY = ("cutting", "welding", "line")
