"""The two ways in which the engine declines to answer."""


class InputError(ValueError):
    """A file or a request is at fault. The message names the cause and the next step."""


class LimitReached(RuntimeError):
    """The work outgrew its time or memory. This says nothing about whether a plan exists."""


class OutOfTime(LimitReached):
    """The wall clock ran out, so no other approach is worth starting."""
