"""How an exchange with another system fails. No message holds a secret."""

from schemas.errors import ServiceError


class RemoteError(ServiceError):
    """`is_passing` if the same request may succeed later; `retry_after_s` is the wait that the server asked for."""

    def __init__(
        self, message: str, *, is_passing: bool = False, retry_after_s: float | None = None, status: int | None = None
    ) -> None:
        super().__init__(message)
        self.is_passing = is_passing
        self.retry_after_s = retry_after_s
        self.status = status

    def at(self, place: str) -> "RemoteError":
        """The same failure, with `place` in front."""
        return RemoteError(
            f"{place}: {self}", is_passing=self.is_passing, retry_after_s=self.retry_after_s, status=self.status
        )


class Stopped(Exception):
    """The exchange was given up because its owner is shutting down."""
