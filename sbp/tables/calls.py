"""The headings under which ports list their ships' calls. Berthing and tugs both read them."""

from sbp.tables.headers import Field

SHIP = Field("ship", "vessel vesselname shipname name")
ID = Field("id", "shipid vesselid callid")
ARRIVAL = Field(
    "arrival", "eta ata etb atb arrive arrives arrived start begin", required=True, moment=True
)
DEPARTURE = Field("departure", "etd atd depart departs departed leave end", moment=True)
DURATION = Field("duration", "dwell dwelltime stay staytime")
LENGTH = Field("length", "loa lengthoverall shiplength vessellength", required=True)
CLEARANCE = Field("clearance", "shipclearance intershipclearance")
PLAN_COLUMNS = (  # that a berth plan may add to its calls, in the order in which a planner asks
    "assigned_quay position berthing_time leaving_time waiting delay change "
    "tug_delay_in tug_delay_out latest_berthing_time latest_leaving_time"
).split()


def also_called(field: Field, aliases: str) -> Field:
    """A field with further names, which only some kinds of table use."""
    return field._replace(aliases=f"{field.aliases} {aliases}")
