"""The model year that a VIN gives."""

import re

_YEAR_CODES = "ABCDEFGHJKLMNPRSTVWXY123456789"
_FIRST_YEAR = 1980
_MARKETS_WITH_A_YEAR = "12345L"
"""By a VIN's first character: North America and China. Makers elsewhere may use the place as they like."""


def model_year(vin: str | None, this_year: int) -> int | None:
    """From the tenth character, which repeats every 30 years: the latest that is not beyond next year."""
    if not vin or not re.fullmatch("[A-HJ-NPR-Z0-9]{17}", vin):
        return None
    if vin[0] not in _MARKETS_WITH_A_YEAR or vin[9] not in _YEAR_CODES:
        return None
    years = range(_FIRST_YEAR + _YEAR_CODES.index(vin[9]), this_year + 2, len(_YEAR_CODES))
    return max(years, default=None)
