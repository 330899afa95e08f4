"""The layouts of curve files, in the order in which they are tried."""

from ..formats.grid import Grid
from . import bank_of_england, bundesbank, ecb, fred, gsw, h15, plain, treasury
from .layout import Layout

_LAYOUTS = (
    h15.recognise,
    gsw.recognise,
    fred.recognise,
    treasury.recognise,
    ecb.recognise,
    bundesbank.recognise,
    bank_of_england.recognise,
    plain.recognise,
    plain.recognise_single,
)


def curve_layout(grid: Grid) -> Layout | None:
    """Return the first layout that matches the grid. The plain layouts are tried last."""
    return next(filter(None, (recognise(grid) for recognise in _LAYOUTS)), None)
