"""Step 4: the report, and who can be singled out."""

from fastapi import APIRouter
from fastapi.responses import Response

from parborist.identifiers import html as identifiers_html
from parborist.report import html
from parborist.web.jobs import Job
from parborist.web.visits import Visiting

router = APIRouter()


@router.get("/result")
def page(visit: Visiting) -> Response:
    report = visit.desk.result("scan")
    visit.needs(report, "/scan")
    leaking = (f for seed in report.seeds for f in [*seed.findings, *seed.bypassed])
    notes = {
        **dict.fromkeys(visit.desk.identifiers, "identifier"),
        **{column: "leaks" for finding in leaking for column in finding.columns},
        **{column: "holds a secret" for seed in report.seeds for column in seed.columns},
    }
    return visit.page("result.html", notes=notes, body=html.body(report))


@router.post("/identifiers")
def find_identifiers(visit: Visiting) -> Response:
    desk = visit.desk
    visit.needs(desk.result("scan"), "/scan")
    job = Job("Looking for identifiers", "/share#identifiers", "/identifiers")
    keywords = {**desk.data, "per": desk.unit.get("per"), "exclude": desk.withheld}
    desk.run("identifiers", job, "find_identifiers", **keywords)
    return visit.to("/working")


@router.get("/identifiers")
def identifiers(visit: Visiting) -> Response:
    found = visit.desk.result("identifiers")
    visit.needs(found, "/share")
    return visit.page("singled.html", body=identifiers_html.body(found))
