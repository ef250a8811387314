"""How a part says no. It raises before it changes anything."""

from schemas.errors import InputError


class Refused(InputError):
    """The event is well formed, but does not fit the cell's state."""
