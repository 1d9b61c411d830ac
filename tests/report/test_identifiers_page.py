import pyarrow as pa
from markupsafe import escape

from parborist.identifiers.finding import find_identifiers
from parborist.identifiers.html import page

NAME = "<i>zip</i>"
PEOPLE = pa.table(
    {
        "email": [f"guest{number}@example.org" for number in range(40)],
        NAME: ["<u>rare</u>"] + ["north"] * 19 + ["south"] * 20,
        "floor": list(range(20)) * 2,
    }
)


def test_the_page_names_identifiers_and_sets_and_shows_markup_as_text():
    report = find_identifiers(PEOPLE, min_share=0)
    text = page(report)
    assert "Remove the direct identifiers: <b>email</b>" in text
    assert all(escape(each.sql) in text for each in report.quasi_identifiers)
    assert escape(NAME) in text
    assert escape("<u>rare</u>") in text
    assert "<i>" not in text
    assert "<u>" not in text


def test_a_redacted_page_shows_no_value():
    text = page(find_identifiers(PEOPLE, min_share=0, redact=True))
    assert "is redacted" in text
    assert "rare&lt;" not in text
    assert "example.org" not in text
