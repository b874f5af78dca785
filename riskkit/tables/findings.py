"""What is to be said about a table besides its results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ..support.arrays import Array
from ..support.messages import Message
from .options import Unsettled


@dataclass
class Findings:
    warnings: list[Message] = field(default_factory=list)
    offers: list[Unsettled] = field(default_factory=list)  # the warnings that an option settles
    steps: list[str] = field(default_factory=list)  # what was done, where there is no doubt
    places: dict[str, Array] = field(default_factory=dict)  # by component: see `Results.places`

    def warn(
        self,
        fact: str,
        remedy: str = "",
        choices: Iterable[str] = (),
        component: str = "",
        **examples: Any,
    ) -> None:
        """Keep a warning. The arguments are those of `Unsettled`."""
        question = Unsettled(fact, remedy, choices, component, **examples)
        if (message := Message.of(question)) not in self.warnings:
            self.warnings.append(message)
            if question.option:
                self.offers.append(question)

    def step(self, message: str) -> None:
        if message not in self.steps:
            self.steps.append(message)
