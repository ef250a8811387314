"""Reads a benchmark file as a stream of numbers, and says on which line one is wrong."""

import re

from schemas.base import to_number
from schemas.errors import InputError, look_alike_in, over_limit, shown
from schemas.limits import LARGEST_NUMBER


class Numbers:
    """Numbers stand between white space. A `#` starts a comment."""

    def __init__(self, text: str, first_line: int = 1) -> None:
        lines = enumerate(text.split("\n"), first_line)
        self._words = (
            (number, word[0]) for number, line in lines for word in re.finditer(r"\S+", line.partition("#")[0])
        )
        self._next = next(self._words, None)
        self.line = first_line

    def word(self, what: str) -> str:
        if self._next is None:
            raise InputError(f"line {self.line}: the file ends before {what}")
        (self.line, word) = self._next
        self._next = next(self._words, None)
        return word

    def time(self, what: str) -> float:
        word = self.word(what)
        try:
            if (number := to_number(word)) >= 0:
                return number
        except ValueError:
            pass
        wrong = shown(word) + look_alike_in(word)
        raise InputError(f"line {self.line}: {what} must be a number, zero or more, not {wrong}")

    def count(self, things: str, limit: int) -> int:
        """How many `things` there are: at least one."""
        word = self.peek()
        if word.isdecimal() and limit < float(word) <= LARGEST_NUMBER:
            self.word(things)
            raise InputError(f"line {self.line}: {over_limit(int(float(word)), things, limit)}")
        return self.whole(f"the number of {things}", 1, limit)

    def whole(self, what: str, least: int, most: int) -> int:
        number = self.time(what)
        if not number.is_integer() or not least <= number <= most:
            raise InputError(f"line {self.line}: {what} must be a whole number from {least} to {most}, not {number:g}")
        return int(number)

    def peek(self) -> str:
        return self._next[1] if self._next else ""

    def line_goes_on(self) -> bool:
        return self._next is not None and self._next[0] == self.line

    def skip_rest_of_line(self) -> None:
        while self.line_goes_on():
            self.word("")

    def expect_end(self, what: str) -> None:
        if self._next:
            raise InputError(f"line {self._next[0]}: {shown(self._next[1])} follows {what}")
