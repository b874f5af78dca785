import copy
import pickle

from riskkit.commands.terminal import worded
from riskkit.support.messages import Message, merged


def about(name, **parts):
    return Message("{subject} is odd in '{skip}'.", "Use {skip}.", subject=name, **parts)


def test_each_user_gets_the_remedy_in_their_own_terms():
    message = about("Pb", examples={"skip": ["QC 1", "-9"]}).at("lots.csv")
    assert message.stated == "lots.csv: Pb is odd in '{skip}'."
    assert message.removeprefix(message.stated) == ' Use skip=["QC 1", "-9"].'
    assert worded(message).removeprefix(message.stated) == ' Use --skip "QC 1" --skip=-9.'


def test_warnings_that_differ_only_in_their_subject_are_merged():
    found = merged(
        [about("Pb"), "Plain text.", about("{subject}"), about("Pb"), about("Hg").at("x")]
    )
    assert [each.stated for each in found] == [
        "Each of Pb and {subject} is odd in '{skip}'.",
        "Plain text.",
        "x: Hg is odd in '{skip}'.",
    ]


def test_a_copy_keeps_the_parts():
    for again in (copy.deepcopy(about("Pb")), pickle.loads(pickle.dumps(about("Pb")))):
        assert again == about("Pb") and vars(again) == vars(about("Pb"))
