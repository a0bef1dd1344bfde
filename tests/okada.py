"""Closed forms for surface offsets in a half-space: Okada (1985), BSSA 75, 1135-1154.

x is along strike, y to its left, and z up. The fault dips to the right of x.
"""

import numpy as np


def point(x, y, depth, dip, rake, soft=0.5):
    """Offsets (x, y, z) for unit potency. `soft` is mu / (lambda + mu)."""
    sin, cos, d = np.sin(np.radians(dip)), np.cos(np.radians(dip)), depth
    p, q, r = y * cos + d * sin, y * sin - d * cos, np.sqrt(x**2 + y**2 + d**2)
    i1 = soft * y * (1 / (r * (r + d) ** 2) - x**2 * (3 * r + d) / (r**3 * (r + d) ** 3))
    i2 = soft * x * (1 / (r * (r + d) ** 2) - y**2 * (3 * r + d) / (r**3 * (r + d) ** 3))
    i3 = soft * x / r**3 - i2
    i4 = -soft * x * y * (2 * r + d) / (r**3 * (r + d) ** 2)
    i5 = soft * (1 / (r * (r + d)) - x**2 * (2 * r + d) / (r**3 * (r + d) ** 2))
    place = np.array([x, y, d + 0 * x])
    strike_slip = 3 * place * x * q / r**5 + np.array([i1, i2, i4]) * sin
    dip_slip = 3 * place * p * q / r**5 - np.array([i3, i1, i5]) * sin * cos
    return -(np.cos(np.radians(rake)) * strike_slip + np.sin(np.radians(rake)) * dip_slip) / (2 * np.pi)


def rectangle(x, y, bottom, dip, rake, length, width, soft=0.5):
    """Offsets for unit slip on a dipping rectangle, whose lower edge runs from x = 0 to `length`."""
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    p, q = y * cos + bottom * sin, y * sin - bottom * cos

    def corner(xi, eta):
        yt, dt = eta * cos + q * sin, eta * sin - q * cos
        r, big_x = np.sqrt(xi**2 + eta**2 + q**2), np.hypot(xi, q)
        angle = np.arctan(xi * eta / (q * r))
        i5 = (
            soft
            * 2
            / cos
            * np.arctan((eta * (big_x + q * cos) + big_x * (r + big_x) * sin) / (xi * (r + big_x) * cos))
        )
        i4 = soft / cos * (np.log(r + dt) - sin * np.log(r + eta))
        i3 = soft * (yt / (cos * (r + dt)) - np.log(r + eta)) + sin / cos * i4
        i2 = -soft * np.log(r + eta) - i3
        i1 = -soft * xi / (cos * (r + dt)) - sin / cos * i5
        strike_slip = [
            xi * q / (r * (r + eta)) + angle + i1 * sin,
            yt * q / (r * (r + eta)) + q * cos / (r + eta) + i2 * sin,
            dt * q / (r * (r + eta)) + q * sin / (r + eta) + i4 * sin,
        ]
        dip_slip = [
            q / r - i3 * sin * cos,
            yt * q / (r * (r + xi)) + cos * angle - i1 * sin * cos,
            dt * q / (r * (r + xi)) + sin * angle - i5 * sin * cos,
        ]
        return np.cos(np.radians(rake)) * np.array(strike_slip) + np.sin(np.radians(rake)) * np.array(
            dip_slip
        )

    total = corner(x, p) - corner(x, p - width) - corner(x - length, p) + corner(x - length, p - width)
    return -total / (2 * np.pi)
