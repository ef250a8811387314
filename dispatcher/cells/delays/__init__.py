"""Why an order is late, at risk or blocked. Pure functions of a timetable and, where there is one, the order's past."""
