"""The errors that blockproof raises on purpose. Each message gives the cause and the remedy."""


class BlockproofError(Exception):
    """The root of every error that blockproof raises on purpose."""


class InputError(BlockproofError, ValueError):
    """The input is malformed, or describes something impossible."""


class LimitError(BlockproofError):
    """The work is past a stated limit, and was not started."""


class UndefinedError(BlockproofError):
    """The estimator's conditions fail on this design."""
