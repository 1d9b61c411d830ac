"""The progress of the running job, and cancelling it."""

from fastapi import APIRouter, Request
from fastapi.responses import Response

from parborist.web.jobs import Job
from parborist.web.visits import Visiting, url

router = APIRouter(prefix="/working")


@router.get("")
def page(visit: Visiting) -> Response:
    job = visit.desk.runner.latest
    if place := _next_place(job):
        return visit.to(place)
    return visit.page("working.html", job=job)


@router.get("/progress")
async def progress(request: Request) -> dict[str, object]:
    """Answers at once, without waiting for a turn at the desk."""
    job = request.app.state.desk.runner.latest
    if place := _next_place(job):
        return {"next": url(request, place)}
    return {"step": job.step, "seconds": job.seconds}


@router.post("/cancel")
def cancel(visit: Visiting) -> Response:
    visit.desk.runner.cancel()
    return visit.to("/working")


def _next_place(job: Job | None) -> str | None:
    """Where to go if the job is over."""
    if job is None:
        return "/"
    if job.outcome is None:
        return None
    return job.start if job.error else job.end
