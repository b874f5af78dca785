"""Bring one component's readings to the case's unit, or refuse to."""

from collections.abc import Callable, Iterable
from functools import partial

from ..support.errors import listed
from . import elements, units
from .layouts.layout import Job
from .options import Unsettled

_IF_NOT = "If that is wrong, give the unit with {units}."


class Conversion:
    """The units that a table states for one component, and their powers of ten."""

    def __init__(self, job: Job, name: str) -> None:
        """Refuse a given unit that cannot be converted to the case's."""
        self.job, self.name, self.unit = job, name, job.names.units[name]
        self.given = job.given_unit(name)  # for where the file states none
        self._powers: dict[str, int] = {}
        self._unconverted = ""  # the one unit that is accepted without conversion
        # The first cell with a unit that needs conversion: beside a reading, and in a reading.
        self._converted_at = self._in_cell_at = ""
        # The first cell without a unit: where one was expected, where the unit's cell is empty,
        # in any reading, and in a detection limit.
        self._unstated_at = self._blank_at = self._bare_at = self._bare_limit_at = ""
        if self.given and self.unit and units.power_between(self.given, self.unit) is None:
            raise self.unsettled(
                f"the unit of {name} in the case is {self.unit!r}, and {self.given!r} cannot be "
                "converted to it.",
                "Give another unit with {units}.",
            )

    def unsettled(self, fact: str, remedy: str, *choices: str, cell: str = "") -> Unsettled:
        return Unsettled(fact, remedy, filter(None, choices), self.name, cell=cell)

    def _warn(self, cell: str, fact: str, remedy: str = "", choices: Iterable[str] = ()) -> None:
        self.job.log.warn(fact, remedy, choices, self.name, cell=cell)

    def power(self, stated: str, place: Callable[[], str]) -> int:
        """The power of ten from a unit that the file states to the case's."""
        if stated not in self._powers:
            self._powers[stated] = self._judged(stated, place())
        return self._powers[stated]

    def power_in_cell(self, stated: str, place: Callable[[], str]) -> int:
        if (power := self.power(stated, place)) and not self._in_cell_at:
            self._in_cell_at = place()
        return power

    def _judged(self, stated: str, place: str) -> int:
        """The power of ten for a stated unit. A unit of another kind is refused."""
        log, shown = self.job.log, units.parse(stated).text
        if not self.unit:
            self._accept_unconverted(shown, place)
            self._warn(place, "taken as a unit; the case gives none to check it by.")
            return 0
        power = units.power_between(stated, self.unit)
        if power is None:
            if not self.given:
                raise self._across_kinds(shown, place)
            self._accept_unconverted(shown, place)
            # A saved answer may have been meant for another unit than today's file states.
            if units.power_between(units.equivalent(stated, self.unit), self.given) == 0:
                log.step(f"{self.name}: {shown!r} was taken to mean {self.given!r}, as you said.")
            else:
                fact = f"{{subject}} is stated in {shown!r}, but was read as {self.given!r}."
                self._warn(place, fact, "If the file's unit has changed, correct {units}.")
            return self._given_power()
        if self.given and power != units.power_between(self.given, self.unit):
            self._warn(place, f"the file's own unit was used, not the given {self.given!r}.")
        basis = units.parse(stated).basis
        if basis and not units.parse(self.unit).basis and not elements.names(self.name, basis):
            fact = f"{{subject}} is stated on a basis ({basis}) that the case's unit does not name."
            self._warn(place, fact, "Check that the limits are on the same basis.")
        self._note(shown, power, place)
        return power

    def _note(self, stated: str, power: int, place: str) -> None:
        if power:
            said = f"was converted from {stated} to {self.unit} (times {10.0**power:g})."
            self._warn(place, "{subject} " + said)
            self.job.log.step(f"{self.name} {said}")
        elif not units.spelled_alike(stated, self.unit):
            self.job.log.step(f"{self.name}: {stated} was taken as {self.unit}.")

    def _accept_unconverted(self, stated: str, place: str) -> None:
        if self._unconverted and units.power_between(stated, self._unconverted) != 0:
            raise self.unsettled(
                f"{{subject}} is in {stated!r} here and in {self._unconverted!r} elsewhere, and "
                "neither is of the kind of the case's unit.",
                "Give the case one of these units, or keep the right rows with {where}.",
                cell=place,
            )
        self._unconverted = stated

    def _across_kinds(self, stated: str, place: str) -> Unsettled:
        """The error for a unit that cannot be converted, such as mg/L for a case in mg/kg."""
        kinds = units.kind_of(stated), units.kind_of(self.unit)
        why = f" ({kinds[0]} and {kinds[1]})" if all(kinds) and kinds[0] != kinds[1] else ""
        same = units.equivalent(stated, self.unit)
        other = f"stands for {same}" if same else "only spells a unit of that kind otherwise"
        return self.unsettled(
            f"the unit is {stated!r}, and the case has {self.unit!r}; one cannot be "
            f"converted to the other{why}. This concerns {{subjects}}.",
            f"Convert the results, or change the case. If it {other}, give that unit with "
            "{units}.",
            same,
            cell=place,
        )

    def _given_power(self) -> int:
        power = (units.power_between(self.given, self.unit) or 0) if self.unit else 0
        self._note(self.given, power, "")
        return power

    def settle(self, sure: dict[str, str], hints: dict[str, tuple[str, bool]]) -> tuple[str, int]:
        """The unit of readings that have none in their own cell, and its power of ten.

        `sure` are the units stated for them, each with its place. `hints` are those of titles,
        notes and neighbours, each with its place and whether it is clearly meant for them.
        """
        if sure:
            powers = {self.power(unit, partial(sure.__getitem__, unit)) for unit in sure}
            if len(powers) > 1:
                fact = f"this and {listed(list(sure.values())[1:])} give different units."
                raise self.unsettled(fact, "Keep one.", cell=next(iter(sure.values())))
            if any(powers):
                self._converted_at = self._converted_at or next(iter(sure.values()))
            return next(iter(sure)), powers.pop()
        if self.given:
            return self.given, self._given_power()
        if hints and self.unit:
            return self._by_hints(hints)
        return "", 0

    def _by_hints(self, hints: dict[str, tuple[str, bool]]) -> tuple[str, int]:
        """The unit and its power of ten, where only a title, a note or a neighbour gives one."""
        powers = {unit: units.power_between(unit, self.unit) for unit in hints}
        unit, (place, clear) = next(iter(hints.items()))
        if clear and len(set(powers.values())) == 1:
            return unit, self.power(unit, lambda: place)
        # A unit of another kind, as in "Ethanol (% v/v)", is most likely that of something else.
        if 0 not in powers.values() and any(powers.values()):
            fact = f"this may put {{subject}} in {unit!r}, and the case has {self.unit!r}."
            remedy = "Give the unit of {subject} with {units}."
            raise self.unsettled(fact, remedy, *hints, self.unit, cell=place)
        if other := [each for each, power in powers.items() if power != 0]:
            fact = f"this speaks of {other[0]!r} too, but {{subject}} was read in {self.unit!r}."
            self._warn(hints[other[0]][0], fact, _IF_NOT, hints)
        return self.unit, 0

    def used_without_unit(self, place: str, in_blank: bool) -> None:
        """Record a reading without a unit. `in_blank` says that its unit's cell is empty."""
        self._bare_at = self._bare_at or place
        if in_blank and units.kind_of(self.unit):
            self._blank_at = self._blank_at or place
        if in_blank or self._converted_at:
            self._unstated_at = self._unstated_at or place

    def limit_without_unit(self, place: str) -> None:
        self._bare_limit_at = self._bare_limit_at or place

    def check(self) -> None:
        """Ask or warn about a reading without a unit, if others are not in the case's unit."""
        pairs = (self._unstated_at, self._converted_at), (self._bare_limit_at, self._in_cell_at)
        for bare, stated in filter(all, pairs):
            fact = f"it has no unit, and {stated} gives one that is not the case's."
            remedy = "Write its unit in, or give it with {units}."
            self.job.log.ask(self.unsettled(fact, remedy, *self._powers, self.unit, cell=bare))
            return
        if bare := self._blank_at or (self._in_cell_at and self._bare_at):
            fact = f"it has no unit, unlike others, and was taken to be in {self.unit}."
            self._warn(bare, fact, _IF_NOT, self._powers)
