"""Settings of stations and satellites."""

from typing import Annotated, Literal

from msgspec import Meta

from tracker.config.base import PathSetting, PlainName, Positive, Table, Text
from tracker.config.errors import LinkSettings, StatedErrors, check_errors
from tracker.messages import Vector

FrameName = Literal["GCRF", "EME2000", "TOD", "TEME", "ITRF"]
Longitude = Annotated[float, Meta(ge=-360, le=360)]
Delay = Annotated[float, Meta(ge=-0.01, le=0.01)]


class Station(Table, frozen=True):
    """An antenna's place on WGS-84, and the known delays of its equipment."""

    latitude_deg: Annotated[float, Meta(ge=-90, le=90)]
    longitude_deg: Longitude
    height_m: Annotated[float, Meta(ge=-500, le=9000)]
    receive_delay_s: Delay = 0.0
    transmit_delay_s: Delay = 0.0
    errors: StatedErrors = {}  # noqa: RUF012 - msgspec copies it
    """In seconds. They enter each link as its clock does."""
    aberration_removed: bool | None = None
    """Whether its angles against the stars have been corrected for annual aberration. If unset, they have not."""

    def __post_init__(self) -> None:
        check_errors(self.errors)


class Elements(Table, frozen=True):
    """Osculating Keplerian elements."""

    semi_major_axis_m: Positive
    eccentricity: Annotated[float, Meta(ge=0, lt=1)]
    inclination_deg: Annotated[float, Meta(ge=0, lt=180)]
    ascending_node_deg: Longitude
    argument_of_perigee_deg: Longitude
    mean_anomaly_deg: Longitude


class Initial(Table, frozen=True):
    """A first guess: a state, elements, a TLE, a file, or a slot longitude."""

    time: str | None = None
    frame: FrameName | None = None
    position_m: Vector | None = None
    velocity_m_s: Vector | None = None
    elements: Elements | None = None
    tle: tuple[str, str] | str | None = None
    """Its two lines; or one string, in which a line with its name may come first."""
    file: str | None = None
    """An OPM, OEM, TLE or OMM. Loading the configuration replaces this with the state that the file holds."""
    longitude_deg: Longitude | None = None
    position_sigma_m: Positive | None = None
    velocity_sigma_m_s: Positive | None = None
    sigma_frame: Literal["GCRF", "ITRF"] | None = None
    """Whether the sigmas are inertial or Earth-fixed. By default as the guess is; a slot is Earth-fixed."""

    def __post_init__(self) -> None:
        forms = ("position_m", "elements", "tle", "file", "longitude_deg")
        given = [form for form in forms if getattr(self, form) is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(forms)}; found {' and '.join(given) or 'none'}")
        needed = {"position_m": ("time", "frame", "velocity_m_s"), "elements": ("time", "frame")}.get(given[0], ())
        allowed = (*needed, "time") if given[0] in ("file", "longitude_deg") else needed
        for key in ("time", "frame", "velocity_m_s"):
            if key in needed and getattr(self, key) is None:
                raise ValueError(f"{given[0]} needs {key} as well")
            if key not in allowed and getattr(self, key) is not None:
                raise ValueError(f"{key} does not go with {given[0]}")
        if self.elements and self.frame == "ITRF":
            raise ValueError("elements need an inertial frame, not ITRF")
        if self.sigma_frame and not (self.position_sigma_m or self.velocity_sigma_m_s):
            raise ValueError("sigma_frame needs position_sigma_m or velocity_sigma_m_s as well")
        if self.tle is not None and len(self.tle_lines) not in (2, 3):
            raise ValueError("tle is two lines, or three with a name; give a file, or a list of many, as file")

    @property
    def tle_lines(self) -> list[str]:
        text = self.tle if isinstance(self.tle, str) else "\n".join(self.tle or ())
        return [line.replace("\u00a0", " ").strip() for line in text.splitlines() if line.strip()]


class BoxSettings(Table, frozen=True):
    """The longitudes and latitudes that a satellite must keep within."""

    longitude_deg: Longitude
    half_width_deg: Annotated[float, Meta(gt=0, le=90)]


class PlannedBurn(Table, frozen=True):
    """A burn that the operator intends: radial, along-track and orbit-normal."""

    id: PlainName
    start: str
    duration_s: float
    delta_v_rtn_m_s: Vector
    thruster: PlainName | None = None


class Satellite(Table, frozen=True):
    """One satellite to track."""

    initial: Initial
    cr_area_to_mass_m2_kg: Annotated[float, Meta(ge=0, le=10)] = 0.03
    transponder_delay_s: Delay = 0.0
    box: BoxSettings | None = None
    burns: tuple[PlannedBurn, ...] = ()
    learn_habits: bool = True
    """Whether predictions allow for what it has been seen to do unannounced."""
    links: dict[str, LinkSettings] = {}  # noqa: RUF012 - msgspec copies it
    object_name: Text | None = None
    """What files for others call it; by default the table's name."""
    object_id: Annotated[str, Meta(pattern=r"^\d{4}-\d{3}[A-Z]{1,3}\Z")] | None = None
    """The international designator, such as 2011-041A."""
    catalogue_number: Annotated[int, Meta(ge=1, le=999_999_999)] | None = None


class Reference(Table, frozen=True):
    """An orbit that is known from elsewhere."""

    file: PathSetting
    """An OEM or SP3 file."""
    position_sigma_m: Annotated[float, Meta(ge=0, le=1e5)]
    """On each axis."""


class Calibrator(Table, frozen=True):
    """A satellite that is not tracked. Its observations, against its known orbit, calibrate the stations."""

    reference: Reference
    transponder_delay_s: Delay = 0.0
    links: dict[str, LinkSettings] = {}  # noqa: RUF012 - msgspec copies it
