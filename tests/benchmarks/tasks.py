"""Tasks that misbehave, for the harness to cap."""

import time


def sleep(recorder):
    with recorder.timed():
        recorder.note(reached="the nap")
        time.sleep(600)


def hoard(recorder, megabytes):
    with recorder.timed():
        held = b"x" * (megabytes * 2**20)
        time.sleep(600)
        recorder.note(held=len(held))


def crash(recorder):
    raise RuntimeError("on purpose")
