"""What was understood of a table, for the screen: an account, or before any case a survey."""

import pandas as pd

from ..support.display import Section, as_html, sections_of
from ..tables.account import Account
from ..tables.survey import Survey

_FIRST = 5  # items
_ROLES = ("Columns", "Rows")  # the account's tables that are folded away


def of_account(account: Account) -> str:
    sections = sections_of(account)
    roles = [each for each in sections if not isinstance(each, str) and each[0] in _ROLES]
    folded = "".join(as_html([each], None) for each in roles)
    return (
        as_html([sections[0], *account.steps, _first_items(account.frame)])
        + "<details><summary>What each column and row was taken for</summary>"
        + f'<div class="rk-beside">{folded}</div></details>'
    )


def of_survey(survey: Survey) -> str:
    if not survey.proposals:
        advice = "No column of numbers was found. Try another sheet or layout."
        return as_html([advice, ("The first rows", survey.preview)])
    columns = {
        f"{each.name} ({each.unit})" if each.unit else each.name: each.values.iloc[:_FIRST].tolist()
        for each in survey.proposals
    }
    frame = pd.DataFrame(columns, survey.proposals[0].values.index[:_FIRST])
    counts = f"Items: {survey.items:,}. Columns of numbers: {len(columns)}."
    counts = f"Sheet “{survey.sheet}”. {counts}" if survey.sheet else counts
    return as_html([counts, _first_items(frame)])


def _first_items(frame: pd.DataFrame) -> Section:
    def shown(value: float | str) -> str:
        return value if isinstance(value, str) else "–" if pd.isna(value) else f"{value:.10g}"

    first = frame.head(_FIRST).astype(object).map(shown)
    # The labels' heading moves up beside the others, where it takes no line of its own.
    return "The first items", first.rename_axis(index=None, columns=first.index.name)
