"""docs/formats/records.md, "Floats", in exact fractions."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

from .bits import require

TEN = Fraction(10)


class Format(NamedTuple):
    type: int
    digits: int
    below: int
    above: int
    plain_decimals: int
    scientific_decimals: int
    exponent_digits: int
    point: int
    letter: int
    width: int
    flags: int


def exponent_of(magnitude: Fraction) -> int:
    guess = len(str(magnitude.numerator)) - len(str(magnitude.denominator))
    return guess if TEN**guess <= magnitude else guess - 1


def binary_value(bits: int, is_narrow: bool) -> Fraction:
    fraction_bits, least = (23, -149) if is_narrow else (52, -1074)
    field, fraction = divmod(bits, 1 << fraction_bits)
    significand = fraction + (1 << fraction_bits if field else 0)
    return significand * Fraction(2) ** (least + max(field - 1, 0))


def shortest(bits: int, is_narrow: bool) -> Fraction:
    below, exact, above = (binary_value(bits + step, is_narrow) for step in (-1, 0, 1))
    low, high = (below + exact) / 2, (exact + above) / 2
    for count in itertools.count(1):
        unit = TEN ** (exponent_of(exact) + 1 - count)
        for digits in (round(exact / unit), math.floor(exact / unit), math.ceil(exact / unit)):
            if low < digits * unit < high or (bits % 2 == 0 and digits * unit in (low, high)):
                return digits * unit
    raise AssertionError


def magnitude_of(bits: int, is_narrow: bool, own: Format, seen: set[str]) -> Fraction:
    if own.type == 0:
        seen.add("decimal float")
        first = 10 ** (own.digits - 1)
        decade, place = divmod(bits - 1, 9 * first)
        require(decade < 199, "a decimal float is in range")
        return Fraction(first + place, first) * TEN ** (decade - 99)
    require(bits < (0xFF << 23 if is_narrow else 0x7FF << 52), "a float is finite")
    seen.add(f"{'rounded' if own.digits else 'shortest'} float{32 if is_narrow else 64}")
    if own.digits == 0:
        return shortest(bits, is_narrow)
    exact = binary_value(bits, is_narrow)
    unit = TEN ** (exponent_of(exact) + 1 - own.digits)
    return round(exact / unit) * unit


def spell(value: int, own: Format, seen: set[str]) -> bytes:
    is_narrow = own.type == 1 or (own.type == 0 and own.digits <= 7)
    sign, bits = divmod(value % (1 << (32 if is_narrow else 64)), 1 << (31 if is_narrow else 63))
    magnitude = magnitude_of(bits, is_narrow, own, seen) if bits else Fraction(0)
    exponent = exponent_of(magnitude) if bits else 0
    is_plain = -own.below <= exponent < own.above
    seen.add("plain float" if is_plain else "scientific float")
    shown = magnitude if is_plain else magnitude / TEN**exponent
    whole, fraction = divmod(int(shown * 10**50), 10**50)
    least = own.plain_decimals if is_plain else own.scientific_decimals
    decimals = (b"%050d" % fraction).rstrip(b"0").ljust(least, b"0")
    text = b"-" if sign else b"+" * (own.flags & 1)
    text += b"" if own.flags & 4 and is_plain and exponent < 0 else b"%d" % whole
    text += decimals and bytes([own.point]) + decimals
    if not is_plain:
        text += bytes([own.letter]) + (b"-" if exponent < 0 else b"+" * (own.flags >> 1 & 1))
        text += (b"%d" % abs(exponent)).rjust(own.exponent_digits, b"0")
    return text.rjust(min(own.width, len(text) + 15))
