"""The two ways a job ends badly."""


class CaseError(ValueError):
    """Bad input, found before any long work. The message names the key and the cure. Exit status 2."""


class RunError(RuntimeError):
    """A run that started and could not finish. The message says where and why. Exit status 1."""
