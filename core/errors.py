"""The exceptions that users are meant to see."""


class ProfileError(Exception):
    """Bad input or an impossible request. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     api.profile(size=100)
    ... except api.ProfileError as error:
    ...     print(error)
    'size' is no attribute. Choose from: area, std, inertia, diagonal.
    """


class Cancelled(Exception):  # noqa: N818
    """The user stopped the run, through its `Progress`.

    Examples
    --------
    >>> try:
    ...     api.compute(np.eye(8), progress=api.Progress(is_cancelled=lambda: True))
    ... except api.Cancelled:
    ...     print("stopped")
    stopped
    """
