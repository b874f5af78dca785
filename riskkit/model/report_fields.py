"""What a report says besides its results (ISO/IEC 17025:2017 §7.8.2.1 and §7.8.6.2)."""

import datetime
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from ..support.errors import text
from .parts import store


def _field(label: str, lasting: bool = False) -> Any:
    return field(default="", metadata={"label": label, "lasting": lasting})


@dataclass(frozen=True)
class ReportFields:
    """The fields of a report, all as text. A case keeps defaults for them in `[report]`."""

    laboratory: str = _field("Laboratory", lasting=True)
    customer: str = _field("Customer")
    number: str = _field("Report number")
    signatory: str = _field("Signatory", lasting=True)
    address: str = _field("Address", lasting=True)
    specification: str = _field("Specification", lasting=True)
    method: str = _field("Test method", lasting=True)
    sample: str = _field("Sample description")
    sampled: str = _field("Date of sampling")
    received: str = _field("Date of receipt")
    tested: str = _field("Date of testing")
    remarks: str = _field("Remarks")

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            is_date = key in ("sampled", "received", "tested") and isinstance(value, datetime.date)
            is_number = key == "number" and isinstance(value, Integral)
            store(self, **{key: str(value) if is_date or is_number else text(key, value)})


LABELS: dict[str, str] = {each.name: each.metadata["label"] for each in fields(ReportFields)}
# The fields that usually stay the same from one report to the next.
LASTING = [each.name for each in fields(ReportFields) if each.metadata["lasting"]]
