"""Slow, plainly right versions of what the kernels compute."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage


def nlm(x, patch, search, bandwidth, center_correction=False, max_distance=np.inf, at=None):
    """Equations 1 to 3 of Tracey and Miller, for the samples `at`."""
    patches = sliding_window_view(np.pad(x.astype(float), patch, "reflect"), 2 * patch + 1)
    result = []
    for s in range(len(x)) if at is None else at:
        others = np.arange(max(0, s - search), min(len(x), s + search + 1))
        squared = ((patches[others] - patches[s]) ** 2).sum(axis=1)
        exponents = -squared / (2 * (2 * patch + 1) * bandwidth**2)
        if center_correction and len(others) > 1:
            exponents[others == s] = exponents[others != s].max()
        weights = np.exp(exponents - exponents.max()) * (np.sqrt(squared) < max_distance)
        result.append(weights @ x[others] / weights.sum())
    return np.array(result)


def vmd(x, n_modes, alpha, tau, n_iterations):
    """Dragomiretskiy and Zosso's ADMM on the complex spectrum of the mirrored signal."""
    spectrum = np.fft.rfft(np.concatenate([x, x[::-1]]))
    frequencies = np.fft.rfftfreq(2 * len(x))
    modes = np.zeros((n_modes, len(spectrum)), complex)
    centres, dual = np.arange(n_modes) / (2 * n_modes), np.zeros_like(spectrum)
    for _ in range(n_iterations):
        for k in range(n_modes):
            rest = spectrum - (modes.sum(axis=0) - modes[k]) + dual / 2
            modes[k] = rest / (1 + alpha * (frequencies - centres[k]) ** 2)
            centres[k] = np.average(frequencies, weights=np.abs(modes[k]) ** 2)
        dual += tau * (spectrum - modes.sum(axis=0))
    order = np.argsort(centres)
    return np.fft.irfft(modes[order])[:, : len(x)], centres[order]


def stransform(x, width=1.0):
    """Stockwell's discrete definition, one sum at a time."""
    n = len(x)
    spectrum, shifts = np.fft.fft(x) / n, np.fft.fftfreq(n, 1 / n).round().astype(int)
    plane = np.full((n // 2 + 1, n), x.mean(), complex)
    for voice in range(1, len(plane)):
        band = spectrum[(shifts + voice) % n] * np.exp(-2 * (np.pi * width * shifts / voice) ** 2)
        for time in range(n):
            plane[voice, time] = (band * np.exp(2j * np.pi * shifts * time / n)).sum()
    return plane


def count_extrema(image):
    around = np.ones((3, 3), bool)
    around[1, 1] = False
    return min(
        (side > ndimage.maximum_filter(side, footprint=around, mode="constant", cval=-np.inf)).sum()
        for side in (image, -image)
    )


def mean_envelope(image, reach):
    options = {"size": 2 * reach + 1, "mode": "nearest"}
    upper = ndimage.uniform_filter(ndimage.maximum_filter(image, **options), **options)
    lower = ndimage.uniform_filter(ndimage.minimum_filter(image, **options), **options)
    return (upper + lower) / 2


def local_nlm(x, patch, search, bandwidth, center_correction=False):
    """Two patches are compared at the larger bandwidth, and each is trusted by its own."""
    patches = sliding_window_view(np.pad(x, patch, "reflect"), 2 * patch + 1)
    result = []
    for s in range(len(x)):
        others = np.arange(max(0, s - search), min(len(x), s + search + 1))
        scaled = (patches[others] - patches[s]) / np.maximum(bandwidth[others], bandwidth[s])[
            :, None
        ]
        exponents = -np.mean(scaled**2, axis=1) / 2
        if center_correction:
            exponents[others == s] = exponents[others != s].max()
        weights = np.exp(exponents - exponents.max()) / bandwidth[others] ** 2
        result.append(weights @ x[others] / weights.sum())
    return np.array(result)
