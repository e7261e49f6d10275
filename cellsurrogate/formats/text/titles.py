"""A user's title inside a file whose lines have meaning."""


def one_line(title: str, length: int = 100) -> str:
    """Printable characters only, so that nothing in it can start a line of its own."""
    return " ".join("".join(c if c.isprintable() else " " for c in title).split())[:length]
