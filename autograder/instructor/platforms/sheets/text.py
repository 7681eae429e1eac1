"""Keep users' text from being run by a spreadsheet."""

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_text(text: str) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits lines at semicolons."""
    pieces = " ".join(text.split()).split(";")
    risky = (piece.lstrip(' "').startswith(_FORMULA_STARTS) for piece in pieces)
    return ";".join("'" * quote + piece for quote, piece in zip(risky, pieces, strict=True))
