"""Where to draw."""

from matplotlib.figure import Figure


def sized(figure: Figure | None, width: float, height: float) -> Figure:
    """Only a new figure needs pyplot, which is not safe in threads."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure
