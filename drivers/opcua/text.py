"""A server's own text, made fit to show."""


def printable(text: str, longest: int) -> str:
    """Its start, less any character that could end a line or steer a terminal."""
    return "".join(filter(str.isprintable, text[:longest]))
