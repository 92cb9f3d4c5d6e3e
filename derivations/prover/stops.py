"""The two ways in which the work on a case stops early."""


class Stuck(Exception):
    """The rules do not reach this far. It says nothing on whether the statement is true."""


class Vacuous(Exception):
    """No design of this case meets the hypotheses and has the statement defined."""
