"""The exceptions that users are meant to see."""


class ProfileError(Exception):
    """Bad input or an impossible request. The message names the cause and the cure."""


class Cancelled(Exception):  # noqa: N818
    """The user stopped the run."""
