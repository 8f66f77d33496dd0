"""Making and saving matplotlib figures, without a display."""

import io
import os
import warnings
from pathlib import Path

lazy import matplotlib
lazy from matplotlib.figure import Figure

from sigraim.errors import InputError, missing_extra
from sigraim.files import check_writable, write_atomic
from sigraim.output.blocks import printable

_FORMATS = ("png", "svg", "pdf")
_NO_DATES: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def new_figure(width_in: float = 7.5, height_in: float = 4.8) -> Figure:
    """An empty figure, or an error that says how to install matplotlib."""
    try:
        return Figure(figsize=(width_in, height_in), dpi=120, layout="constrained")
    except ImportError:
        raise missing_extra("matplotlib", "plot", "Plotting") from None


def plot_label(text: str) -> str:
    """A user's text for a title or legend, where dollar signs would start a formula."""
    return printable(text)[:100].replace("$", r"\$")


def check_plot_path(path: str | os.PathLike[str], force: bool) -> None:
    """Refuse a plot that could not be saved, before the work that it would show."""
    _format_of(path)
    check_writable(path, force)
    new_figure()


def figure_bytes(figure: Figure, image_format: str) -> bytes:
    """The figure as an image file; the same figure gives the same bytes."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "sigraim"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=image_format, metadata=_NO_DATES.get(image_format))
    return image.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str], force: bool) -> None:
    """Write the figure in the format that the file's ending names."""
    write_atomic(path, figure_bytes(figure, _format_of(path)), force)


def _format_of(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lstrip(".").lower()
    if ending not in _FORMATS:
        raise InputError("a plot's name must end in .png, .svg or .pdf.", path=path)
    return ending
