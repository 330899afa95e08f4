"""Full immunisation: for one horizon (Fisher and Weil), or for liabilities (Redington)."""

import numpy as np

from ....schemas.arrays import Floats
from .profile import SMITH_WILSON_SHIFTS, Profile, Unattainable, cheapest_mix


def immunise_horizon(bonds: Profile) -> Floats:
    """Return the shares whose duration equals the horizon T, with least M^2 = sum w (t - T)^2."""
    return _match_duration(bonds, bonds.horizon, bonds.moment(2, bonds.horizon), "the horizon")


def immunise_liabilities(bonds: Profile, liabilities: Profile) -> tuple[Floats, bool]:
    """Return shares that meet Redington's conditions, and whether they hold for any shift.

    Equal durations and a greater M^2 protect against small shifts only. Any convex function of
    time, including exp(-x t), is covered if E max(t - u, 0) of the assets is at least that of the
    liabilities at every date u. Of such portfolios the least dispersed is chosen. If there is none,
    the most dispersed is chosen, as it meets Redington's last condition by the widest margin.
    On a Smith-Wilson curve, the assets must instead cover the liabilities in a grid of shifts.
    """
    duration = float(liabilities.durations[0])
    dispersions, needed = bonds.moment(2, duration), float(liabilities.moment(2, duration)[0])
    widest = _match_duration(bonds, duration, -dispersions, "that of the liabilities")
    if widest @ dispersions < needed - 1e-9:
        raise Unattainable(
            "Redington's condition on dispersion cannot be met: at the liabilities' duration of "
            f"{duration:.4f} years the bonds reach an M squared of {widest @ dispersions:.4f}, and "
            f"the liabilities have {needed:.4f}. Add a shorter or a longer bond."
        )
    excess = _excess(bonds, liabilities)
    if bonds.bend:
        excess = np.vstack([excess, dispersions - needed])
    shares = cheapest_mix(dispersions, bonds.moment(1, duration), excess)
    return (widest, False) if shares is None else (shares, True)


def _excess(bonds: Profile, liabilities: Profile) -> Floats:
    """Return the figures [test, bond] of which a mix that holds for any shift has none negative."""
    if bonds.bend:
        shifts = SMITH_WILSON_SHIFTS[np.abs(SMITH_WILSON_SHIFTS) > 1e-9]
        return ((bonds.values(shifts) - liabilities.values(shifts)) / shifts**2).T
    # The assets' excess is smallest on one of their own payment dates, and cannot be negative
    # before the first liability or after the last. So only these dates need a constraint.
    dates = bonds.times[
        (bonds.times > liabilities.times[0]) & (bonds.times < liabilities.times[-1])
    ]
    return (_mean_excess_time(bonds, dates) - _mean_excess_time(liabilities, dates)).T


def _mean_excess_time(profile: Profile, dates: Floats) -> Floats:
    """Return E max(t - u, 0) over each bond's payment times t, as [bond, date u]."""
    sums = [profile.weights @ np.maximum(profile.times - date, 0) for date in dates]
    return np.reshape(sums, (len(dates), len(profile))).T


def _match_duration(bonds: Profile, duration: float, costs: Floats, target: str) -> Floats:
    """Return the cheapest shares that have a given duration, or raise `Unattainable`."""
    shares = cheapest_mix(costs, bonds.moment(1, duration))
    if shares is None:
        durations = bonds.durations
        is_short = durations.max() < duration
        which, nearest = ("longest", durations.max()) if is_short else ("shortest", durations.min())
        raise Unattainable(
            f"the duration cannot equal {target}, {duration:.4f} years, without short sales: the "
            f"{which} duration among the bonds is {nearest:.4f}. "
            f"Add a {'longer' if is_short else 'shorter'} bond."
        )
    return shares
