"""Wording that the library and the autograder share."""


def counted(count: int, noun: str) -> str:
    """Write "1 draw" or "1,000 draws"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit of which it holds two or more."""
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(int(seconds // length), unit)
    return counted(max(1, round(seconds)), "second")
