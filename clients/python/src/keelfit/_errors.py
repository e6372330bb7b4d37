class KeelfitError(Exception):
    """Its message names the cause and the remedy.

    `code` says what was at fault: manifest, data, model, usage, unauthenticated, forbidden, notFound, exists or
    conflict for the caller's mistake; failed for a job; busy or unavailable if it may pass; internal for a bug.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class KeelfitWarning(UserWarning):
    """What a job or a prediction had to say of the data, such as rows that it left out."""
