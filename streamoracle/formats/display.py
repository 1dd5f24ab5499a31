"""Labels and distances as a terminal shows them."""

from __future__ import annotations

PLAIN_BELOW = 1e18  # whole numbers under this are written out, with no point and no exponent
_LONGEST_EXCERPT = 60


def printable(label: object) -> str:
    """The label with control codes and invisible characters escaped. Rich markup is left as is."""
    text = str(label)
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def excerpt(value: object) -> str:
    """A piece of input, quoted, shortened and safe to put in a message."""
    text = str(value)
    ending = "..." if len(text) > _LONGEST_EXCERPT else ""
    return f"'{printable(text[:_LONGEST_EXCERPT])}{ending}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_distance(distance: float) -> str:
    """The fewest digits that read back as `distance`: `2475`, `0.25`, `1e-9` or `inf`."""
    value = float(distance)
    if value.is_integer() and abs(value) < PLAIN_BELOW:
        return str(int(value))
    digits, _, exponent = repr(value).partition("e")
    if not exponent:
        return digits
    if -7 < int(exponent) < 0:
        return f"{value:.{len(digits.lstrip('-').replace('.', '')) - int(exponent) - 1}f}"
    return f"{digits}e{int(exponent):+}"


def format_size(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if unit == "B" or size >= 100 else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} TiB"
