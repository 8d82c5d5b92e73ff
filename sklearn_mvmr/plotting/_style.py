"""What the Displays share: the palette, the axes and literal labels."""

from collections.abc import Iterable
from typing import Any

from .._utils.optional import import_extra

# Okabe and Ito's colour-blind safe palette, without its yellow. Series also differ in shape.
COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = ["o", "s", "^", "D", "v", "P", "X", "*"]
BLUE, RED, GREY = COLORS[0], COLORS[1], "#999999"


def series_style(i: int) -> dict[str, Any]:
    return {"color": COLORS[i % len(COLORS)], "marker": MARKERS[i % len(MARKERS)]}


def literal(text: Any, width: int = 40) -> str:
    """A user's name as a label: never parsed as mathematics, and shortened in the middle."""
    text = " ".join(str(text).split())
    if len(text) > width:
        text = f"{text[: width // 2 - 1]}…{text[-(width // 2) :]}"
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # A legend skips a leading underscore.


def label_rows(ax: Any, names: Iterable[Any]) -> None:
    """Name the rows at y = 0, 1, ..., from the top down."""
    labels = [literal(name) for name in names]
    ax.set_yticks(range(len(labels)), labels, fontsize=8 if len(labels) > 20 else 10)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


class Display:
    """Holds numbers, and after ``plot`` the ``figure_`` and ``ax_`` that show them."""

    def _axes(self, ax: Any, width: float = 6.4, height: float = 4.2) -> Any:
        if ax is None:
            pyplot = import_extra("matplotlib.pyplot", extra="plot", purpose="Plotting")
            _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
        self.ax_, self.figure_ = ax, ax.figure
        return ax

    def _panels(
        self, ax: Any, shape: tuple[int, int], size: tuple[float, float], **grid: Any
    ) -> Any:
        """Divide the place of ``ax`` into a grid of axes, which becomes ``ax_``."""
        ax = self._axes(ax, *size)
        cells = ax.get_subplotspec().subgridspec(*shape, **grid)
        ax.remove()
        self.ax_ = cells.subplots(squeeze=False)
        for panel in self.ax_.flat:
            panel.spines[["top", "right"]].set_visible(False)
        return self.ax_
