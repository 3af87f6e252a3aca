"""Long work runs in a child process, which can be watched, cancelled and lost without harm."""

from engine.jobs.job import MAX_RUNNING, Job

__all__ = ["MAX_RUNNING", "Job"]
