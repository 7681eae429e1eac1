"""Wording that the library and the autograder share."""


def counted(count: int, noun: str) -> str:
    """Write "1 draw" or "1,000 draws"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
