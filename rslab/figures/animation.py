"""A lecture figure that moves: a GIF in a notebook, and its last frame in print."""

import io
from collections.abc import Callable, Sequence

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from rslab.figures.style import SCREEN_DPI, LectureFigure, house_style


class Animation(LectureFigure):
    """A figure, with the artists that move and a function that updates them for each frame."""

    def animate(
        self, moving: Sequence[Artist], update: Callable[[int], None], milliseconds: Sequence[int]
    ) -> None:
        """Call `update(i)` before frame i, and show that frame for `milliseconds[i]`."""
        self._moving, self._update, self._milliseconds = moving, update, list(milliseconds)
        update(len(milliseconds) - 1)

    def gif(self) -> bytes:
        with house_style():
            frames = self._draw_frames()
        # With one palette, each frame is stored as its small difference from the one before.
        # It has few colours, so that white has no near neighbour to be rounded to.
        palette = frames[-1].quantize(64, Image.Quantize.MAXCOVERAGE)
        first, *rest = (
            frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames
        )
        gif = io.BytesIO()
        first.save(
            gif,
            format="gif",
            save_all=True,
            append_images=rest,
            duration=self._milliseconds,
            loop=0,
            optimize=False,
        )
        return gif.getvalue()

    def screen_image(self) -> tuple[str, bytes]:
        return "image/gif", self.gif()

    def _draw_frames(self) -> list[Image.Image]:
        """Draw what stands still only once, and each frame on top of a copy of it."""
        self.freeze_layout()
        canvas = FigureCanvasAgg(self)
        self.set_dpi(SCREEN_DPI)
        for artist in self._moving:
            artist.set_visible(False)
        canvas.draw()
        background = canvas.copy_from_bbox(self.bbox)
        for artist in self._moving:
            artist.set_visible(True)
        frames = []
        for frame in range(len(self._milliseconds)):
            self._update(frame)
            canvas.restore_region(background)
            for artist in self._moving:
                self.draw_artist(artist)
            pixels = bytes(canvas.buffer_rgba())
            frames.append(Image.frombytes("RGBA", canvas.get_width_height(), pixels).convert("RGB"))
        return frames
