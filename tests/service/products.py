"""Made-up products, for the parts of the service that do not look inside them."""

from tests.service.feed import time_text
from tracker.messages import Alarm, Maneuver, State


def state(after_s, satellite="A"):
    vector, identity = (1.0, 2.0, 3.0), [[float(i == j) for i in range(6)] for j in range(6)]
    fields = {"position_m": vector, "velocity_m_s": vector, "position_itrf_m": vector, "covariance": identity}
    return State(satellite=satellite, time=time_text(after_s), longitude_deg=0.0, latitude_deg=0.0, **fields)


def alarm(after_s, name="observability", active=True, **fields):
    fields = {"satellite": "A", "severity": "warning", "message": "Look."} | fields
    return Alarm(time=time_text(after_s), name=name, active=active, **fields)


def maneuver(after_s, id, along_m_s=0.1):
    sizes = {"delta_v_rtn_m_s": (0.0, along_m_s, 0.0), "delta_v_sigma_rtn_m_s": (0.01, 0.01, 0.01)}
    timing = {"start": time_text(0), "start_sigma_s": 1.0, "duration_s": 1.0}
    return Maneuver(
        satellite="A", time=time_text(after_s), id=id, status="ended", **sizes, **timing, longest_duration_s=120.0
    )
