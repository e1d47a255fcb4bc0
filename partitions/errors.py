"""The errors that reach users as one clear line."""


class InputError(ValueError):
    """A file, graph or argument that cannot be used. The message names the cause."""


class JobError(RuntimeError):
    """Good input, but the work cannot go on: storage, the cluster or another job is in the way."""
