"""Which `date_format` a column of numbers seems to have."""

from collections.abc import Collection

# 1970 to 2050.
_SERIALS = (25569, 55153)


def likely_date_format(values: Collection[float]) -> str | None:
    """Weeks that never pass 12 look like months."""
    if not values:
        return None
    low, high = min(values), max(values)
    if _SERIALS[0] <= low and high <= _SERIALS[1]:
        return "excel"
    if any(value % 1 for value in values):
        return None
    if low >= 19010101 and high <= 21001231:
        return "yyyymmdd"
    ends = {value % 100 for value in values}
    if low >= 190101 and high <= 210053 and min(ends) >= 1 and max(ends) <= 53:
        return "yyyyww" if max(ends) > 12 else "yyyymm"
    return None
