"""The one error that a user is meant to see."""


class UserError(Exception):
    """Unusable settings, input or broker. The message names the cause, the place and the fix."""
