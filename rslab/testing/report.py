"""The result of examining draws, which shows itself in a notebook and in a terminal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from rslab.testing.picture import HALF_WIDTH, Picture, folded_html, image_html
from rslab.testing.rows import FAILED_COLOUR, PASSED_COLOUR, Row, html_box, rows_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report:
    """What `examine` found. It is true if the draws passed, and prints as its rows.

    Attributes:
        rows: The evidence, as a list of `Row`.
        p_value: The least p-value, adjusted for all the tests made. Right draws have
            `p_value <= x` with probability at most `x`.
        level: The p-value at or below which the draws fail.

    Example:
        >>> from scipy import stats
        >>> from rslab import testing
        >>> report = testing.examine([0.3, -1.2, 0.8], stats.expon())
        >>> report.passed, report.p_value, [row.name for row in report.rows if not row.passed]
        (False, 0.0, ['support', 'shape'])
    """

    def __init__(
        self,
        headings: tuple[str, str],
        rows: Sequence[Row],
        p_value: float,
        level: float,
        pictures: Callable[[], list[Picture]] = list,
    ) -> None:
        self.rows, self.p_value, self.level = list(rows), p_value, level
        self._heading = f"{headings[not self.passed]} (p = {p_value:.2g}, level {level:g})."
        self._pictures = pictures  # a function, so that they cost nothing until they are shown

    @property
    def passed(self) -> bool:
        """Whether no test rejects the draws."""
        return self.p_value > self.level

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join([self._heading, *(f"  {row}" for row in self.rows)])

    def _repr_html_(self) -> str:
        pictures = self._pictures()
        shown = " ".join(image_html(picture, HALF_WIDTH) for picture in pictures)
        blocks = [rows_html(self.rows), folded_html(pictures) if self.passed else shown]
        return html_box(
            "report", PASSED_COLOUR if self.passed else FAILED_COLOUR, self._heading, blocks
        )

    def plot(self) -> Figure:
        """Plot the draws against the law, and their CDF in the band that it must not leave.

        Returns:
            A new pyplot figure, with the two panels side by side.

        Example:
            >>> from scipy import stats
            >>> from rslab import testing
            >>> x = stats.norm.rvs(size=500, random_state=1)
            >>> figure = testing.examine(x, stats.norm()).plot()
            >>> len(figure.axes)
            2
        """
        from rslab.testing.plotting import plot_pictures

        return plot_pictures(self._pictures())
