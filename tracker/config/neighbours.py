"""Settings of satellites that are not tracked, but are screened against."""

from typing import Annotated

from msgspec import Meta

from tracker.config.base import PathSetting, Table, Text

Sigma = Annotated[float, Meta(ge=0, le=1e6)]


class Neighbour(Table, frozen=True):
    """A satellite whose orbit comes from a file."""

    file: PathSetting
    """An OEM, or TLEs or OMMs."""
    object_name: Text | None = None
    object_id: Annotated[str, Meta(pattern=r"^\d{4}-\d{3}[A-Z]{1,3}\Z")] | None = None
    catalogue_number: Annotated[int, Meta(ge=1, le=999_999_999)] | None = None
    """These three choose among a file's objects. By default the table's name does."""
    sigma_rtn_m: tuple[Sigma, Sigma, Sigma] | None = None
    sigma_growth_rtn_m_day: tuple[Sigma, Sigma, Sigma] | None = None
    """These two hold where the file has no covariance. Their defaults depend on its kind."""
    max_age_days: Annotated[float, Meta(gt=0, le=365)] = 7.0
