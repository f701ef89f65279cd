"""Numbers the rows of a packet, so that no number is written by hand."""


class Rows:
    """Each call takes the next free rows, and returns the first of them."""

    def __init__(self) -> None:
        self.count = 0

    def several(self, count: int) -> int:
        self.count += count
        return self.count - count

    def one(self) -> int:
        return self.several(1)

    def vector(self) -> int:
        """For x, y and z."""
        return self.several(3)
