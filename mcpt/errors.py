"""The errors that users are meant to see, without a traceback."""


class InputError(ValueError):
    """A config, a result file or an argument is at fault. The message has one line per problem."""


class RunError(RuntimeError):
    """The machine or the cluster failed a run, which can be resumed."""
