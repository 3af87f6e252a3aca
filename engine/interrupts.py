"""Telling Ctrl-C from a failure."""


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside compiled code comes out as the cause of a SystemError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
