"""The one gate through which people's markup reaches a browser."""

import re
from collections.abc import Mapping
from typing import Any

import nh3


def sanitise(
    markup: str,
    *,
    links: re.Pattern[str],
    pictures: re.Pattern[str],
    attributes: Mapping[str, set[str]] | None = None,
    **options: Any,
) -> str:
    """Remove all that could run, and each address that is not one of these links or pictures.

    `attributes` are allowed besides those of links and pictures. `options` go to `nh3.clean`.
    """

    def allow(tag: str, attribute: str, value: str) -> str | None:
        pattern = {"href": links, "src": pictures}.get(attribute)
        return value if pattern is None or pattern.match(value) else None

    return nh3.clean(
        markup,
        attributes={"a": {"href"}, "img": {"src", "alt"}, **(attributes or {})},
        attribute_filter=allow,
        url_schemes={"http", "https", "mailto", "data"},
        **options,
    )
