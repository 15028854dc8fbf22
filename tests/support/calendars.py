"""Calendars of every form, for the generators of books. Each has eight hours in one piece."""

from schemas.calendar import WEEKDAYS


def periods(*spans):
    return {
        "periods": [dict(zip(("from", "to"), span.split(" - "), strict=True)) for span in spans]
    }


NIGHT_SHIFT = {"days": ["mon", "wed", "fri", "sat"], "from": "22:00", "to": "06:00"}
FIVE_DAYS = periods("sun 22:00 - fri 22:00")
ALWAYS = {"days": list(WEEKDAYS), "from": "00:00", "to": "24:00"}
LUNCH = periods(
    *(
        f"{day} {a} - {day} {b}"
        for day in WEEKDAYS[:4]
        for a, b in [("08:00", "12:00"), ("13:00", "17:00")]
    ),
    "sat 17:00 - sun 02:15",
    "sun 02:45 - sun 06:00",
)
FORMS = (NIGHT_SHIFT, FIVE_DAYS, ALWAYS, LUNCH)
