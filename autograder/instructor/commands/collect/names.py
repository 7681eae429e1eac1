"""Names that are safe as files and folders on every system, and in nbgrader's globs and URLs."""

import hashlib
import re
import unicodedata
from collections.abc import Container
from itertools import count
from pathlib import PurePosixPath

MAX_ID = 48
MAX_NAME_BYTES = 100

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_UNDECOMPOSED = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)


def safe_id(text: str) -> str:
    """`text` if it is safe already; else lower-case ASCII, with a digest for what has none."""
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]*[A-Za-z0-9])?", text) or len(text) > MAX_ID:
        letters = unicodedata.normalize("NFKD", text.casefold()).translate(_UNDECOMPOSED)
        letters = re.sub("[\u0300-\u036f'’]", "", letters)
        slug = "-".join(re.findall("[a-z0-9]+", letters))
        if not slug or len(slug) > MAX_ID or re.search(r"[^\W\x00-\x7f]", letters):
            digest = hashlib.sha256(text.encode()).hexdigest()[:8]
            slug = f"{slug[: MAX_ID - 9].rstrip('-') or 'student'}-{digest}"
        text = slug
    return f"student-{text}" if _WINDOWS_DEVICE.fullmatch(text) else text


def safe_file_name(name: str) -> str:
    name = "".join(
        char if char.isprintable() and char not in '<>:"/\\|?*' else "_" for char in name
    )
    if len(name.encode()) > MAX_NAME_BYTES:
        suffix = PurePosixPath(name).suffix[:10]
        name = name.encode()[: MAX_NAME_BYTES - 10].decode(errors="ignore") + suffix
    name = name.strip().rstrip(". ") or "_"
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def unused(stem: str, taken: Container[str], suffix: str = "") -> str:
    """The first of stem, stem-2, ... not in `taken`, which is case-folded as some disks are."""
    names = (f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(name for name in names if name.casefold() not in taken)
