"""What only a whole assessment can warn of."""

import numpy as np
from scipy import stats

from ..risks.results import GlobalRisks, SpecificRisks
from ..support.errors import collected, warn
from ..support.messages import Message

_EUROPEAN = "\u052f"  # the end of Latin, Greek and Cyrillic, which every system can print
# The share that is accepted contradicts the priors if chance cannot explain it, and it matters.
_CHANCE, _ODDS_RATIO = 1e-4, 2.0


def check_share(overall: GlobalRisks, specific: SpecificRisks) -> None:
    """Warn if the share of accepted items contradicts the priors."""
    accepted, rejected = int(np.sum(specific.accepted)), int(np.sum(specific.rejected))
    expected, size = overall.acceptance.value, accepted + rejected
    lesser, greater = sorted([accepted * (1 - expected), rejected * expected])
    if size < 2 or greater <= _ODDS_RATIO * lesser:
        return
    if stats.binomtest(accepted, size, expected).pvalue < _CHANCE:
        fact = (
            f"{accepted} of {size} items are accepted, where the priors expect a share of "
            f"{overall.acceptance}. Unless these items were picked out, the priors do not "
            "describe their production, and the risks are doubtful."
        )
        warn(Message(fact, kind="implausible"))


def check_fonts(html: str) -> None:
    """Warn if no installed font has some letters, since the PDF then shows boxes."""
    letters = "".join(each for each in set(html) if each > _EUROPEAN and each.isalpha())
    if not letters:
        return
    from ..views.fonts import families_for  # Matplotlib is slow to load

    with collected() as lacking:
        families_for(letters)
    if lacking:
        fact = "No installed font has all the letters of your names, so the PDF shows boxes."
        remedy = "Install one that has, such as a Noto font; or print the HTML on another computer."
        warn(Message(fact, remedy, kind="output"))
