"""The points so far, for the page's download."""

from daq.running.session import Session
from daq.tables.dataset import points_csv


def points_so_far(session: Session) -> str:
    with session.lock:
        points = session.journal.points
        units = {name: trace.unit for name, trace in session.live.traces.items()}
    return points_csv(session.bench, points, units, session.info)
