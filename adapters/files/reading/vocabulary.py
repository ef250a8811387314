"""What exports call each column."""

ORDER_ROLES = (
    *("order", "line", "parent", "cell", "status", "part", "quantity", "quantity_unit", "due", "due_time"),
    *("earliest_start", "earliest_start_time", "duration", "time_unit", "penalty", "revenue", "material"),
    *("material_quantity", "machines", "after"),
)
OPERATION_ROLES = (
    *("sequence", "step_name", "work_centre", "setup", "setup_unit", "time", "total_time", "fixed", "wait"),
    *("outside", "family", "by", "step_status"),
)
ROLES = (*ORDER_ROLES, *OPERATION_ROLES)
