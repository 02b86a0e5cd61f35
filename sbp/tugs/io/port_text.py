"""A port as the text of a port file."""

import math
import re
from datetime import datetime
from fractions import Fraction

from sbp.core.units import exact, plain
from sbp.tugs.io.port import FORMAT, Port, ShipClass


def _value(value: object) -> str:
    if isinstance(value, str):
        escaped = re.sub(r'["\\\x00-\x1f\x7f]', lambda found: f"\\u{ord(found[0]):04x}", value)
        return f'"{escaped}"'
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        given = (f"{key} = {_value(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(given)} }}"
    assert isinstance(value, int | float | Fraction)
    return "inf" if value == math.inf else str(plain(exact(value)))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _class_entry(kind: ShipClass) -> dict[str, object]:
    return {
        "up_to" if kind.inclusive else "below": None if kind.limit == math.inf else kind.limit,
        "tugs": kind.tugs,
        "horsepower": kind.horsepower,
    }


def port_text(port: Port) -> str:
    """What `Port.read` takes back unchanged. Every tug has a line of its own."""
    places = port.places
    sections: dict[str, dict[str, object]] = {
        "sailing": dict(zip(places, port.sailing, strict=True)),
        "berths": {
            places[berth.place]: {
                "meeting_point": places[berth.meeting_point],
                "base": places[berth.base],
            }
            for berth in port.berths
        },
        "tugs": {
            tug.name: {
                "base": places[tug.base],
                "horsepower": tug.horsepower,
                "available": tug.available,
            }
            for tug in port.tugs
        },
        "classes": {kind.name: _class_entry(kind) for kind in port.classes},
    }
    lines = [f"format = {FORMAT}"]
    for section, entries in sections.items():
        lines += ["", f"[{section}]"]
        lines += [f"{_key(name)} = {_value(entry)}" for name, entry in entries.items()]
    return "\n".join(lines) + "\n"
