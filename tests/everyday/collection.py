"""The collection: each family at many orders and time scales, which a seed draws."""

import math

from everyday import models
from support.problems import generator

PLANTS = "COMPleib plants"


class Draw:
    def __init__(self, *key):
        self._rng = generator(*key)

    def among(self, *choices):
        return choices[self._rng.integers(len(choices))]

    def order(self, low, high):
        return int(self._rng.integers(low, max(low, high) + 1))

    def scale(self, low, high):
        """Uniform in the logarithm, with few enough digits to print in a name."""
        return float(f"{low * (high / low) ** self._rng.random():.3g}")

    def form(self):
        return self.among(*models.FORMS)


def _filter(draw, cutoff, highest, analog):
    design, band = draw.among(*models.RIPPLES), draw.among("lowpass", "highpass", "bandpass")
    highest = min(highest, 12 if design == "ellip" else 30)
    order = draw.order(2, highest // 2) if band == "bandpass" else draw.order(3, highest)
    return models.iir_filter(design, order, cutoff, band, draw.form(), analog)


def _analog_filters(draw):
    for _ in range(110):
        cutoff = draw.scale(1e-3, 1e6)
        # The squares of the coefficients must not overflow.
        yield _filter(draw, cutoff, int(120 / max(abs(math.log10(cutoff)), 1)), True)
    yield models.iir_filter("butter", draw.order(65, 68), draw.scale(0.5, 2), analog=True)


def _digital_filters(draw):
    for _ in range(110):
        cutoff = draw.scale(0.005, 0.6)
        # Near this order, rounding the coefficients starts to make a filter unstable.
        yield _filter(draw, cutoff, int(14 / -math.log10(cutoff)), False)
    yield models.iir_filter("butter", draw.order(65, 68), draw.scale(0.45, 0.55))
    # Users go past that order too, and must be told.
    for _ in range(10):
        design, cutoff = draw.among("butter", "cheby1"), draw.scale(0.005, 0.03)
        yield models.iir_filter(design, draw.order(10, 14), cutoff, form=draw.form())


def _delays(draw):
    for _ in range(40):
        n = draw.order(3, 28)
        yield models.pade(n - draw.among(0, 1), n, draw.scale(1e-3, 100), draw.form())


def _lags(draw):
    for _ in range(30):
        yield models.lags(draw.order(3, 24), draw.scale(1e-3, 1e3), draw.form())
        first = draw.order(-4, 1)
        yield models.spaced_poles(draw.order(3, 24), first, first + draw.order(1, 5), draw.form())
    for n in (*(draw.order(3, 30) for _ in range(8)), draw.order(65, 80)):
        yield models.tanks(n, draw.scale(10, 1e4), draw.scale(0.01, 10))


def _seasonal(draw):
    for period in (*(draw.among(2, 4, 7, 12, 24) for _ in range(44)), 52, 96):
        yield models.seasonal(period, draw.scale(1e-7, 0.3), draw.scale(1e-6, 0.3), draw.form())
    for period in (1, 4, 12):  # a unit root
        yield models.seasonal(period, 0, draw.scale(0.1, 0.9), draw.form())


def _springs(draw):
    for masses in (*(draw.order(2, 12) for _ in range(39)), draw.order(33, 40)):
        frequency = draw.scale(0.1, 1e4)
        chain = models.springs(masses, frequency, draw.scale(1e-6, 1e-2))
        yield models.sampled(chain, draw.scale(1e-5 / frequency, 0.1 / frequency))


def _structures(draw):
    for _ in range(14):
        yield models.springs(draw.order(2, 15), draw.scale(0.1, 1e4), draw.scale(1e-5, 0.1), True)
        yield models.beam(draw.order(1, 7), draw.scale(0.05, 10), draw.scale(1e-4, 0.05))
        for step in (None, draw.scale(0.01, 100)):
            yield models.rod(draw.order(3, 30), draw.scale(0.01, 10), draw.scale(1, 1e3), step)
    yield models.beam(draw.order(17, 20), draw.scale(0.5, 5), draw.scale(1e-3, 0.05))
    yield models.rod(draw.order(100, 120), draw.scale(0.1, 1), draw.scale(1, 100))


def _complex(draw):
    for _ in range(8):
        for analog in (True, False):
            cutoff = draw.scale(0.01, 1e5) if analog else draw.scale(0.03, 0.3)
            centre = draw.scale(cutoff, 10 * cutoff) if analog else draw.scale(0.1, 0.9)
            design, order = draw.among(*models.RIPPLES), draw.order(3, 9)
            yield models.shifted_filter(design, order, cutoff, centre, draw.form(), analog)
        yield models.wave_packet(draw.order(4, 20), draw.scale(0.1, 4), draw.among(False, True))


def _published(draw):
    for _ in range(16):
        for example in ("CTLEX 4.1", "DTLEX 4.1"):
            r = draw.scale(1.5, 5.9)
            yield models.lex(example, draw.among(6, 10, 10), r, r)
    for _ in range(8):
        yield models.lex("CTLEX 4.2", draw.order(4, 14), -draw.scale(0.05, 2), draw.scale(1.1, 2))


def _plants(draw):
    if models.COMPLEIB.is_file():
        yield from models.plants(draw.scale(0.01, 1), draw.scale(0.05, 1))


FAMILIES = {
    "Analog filters": _analog_filters,
    "Digital filters": _digital_filters,
    "Padé delays": _delays,
    "Lags and spread poles": _lags,
    "Seasonal AR models": _seasonal,
    "Finely sampled springs": _springs,
    "Structures and heat, with E": _structures,
    "Complex models": _complex,
    "CTLEX and DTLEX": _published,
    PLANTS: _plants,
}


def collection(seed=0):
    """The plants are left out where their file is absent."""
    named = {
        model.name: model._replace(family=family)
        for family, draw_models in FAMILIES.items()
        for model in draw_models(Draw(family, seed))
    }
    return list(named.values())
