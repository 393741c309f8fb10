"""The pages. Each has a part `now`, from what the daemon publishes, and most have a part `past`, from the store."""

from collections import Counter
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from markupsafe import Markup

from tracker.astro.timescales import LeapSeconds
from tracker.messages import NETWORK, SERVICE
from tracker.views.current import Picture
from tracker.views.listening import Listener
from tracker.views.report import tables
from tracker.views.report.sections import templates
from tracker.views.web.freshness import freshness
from tracker.views.web.past import Past
from tracker.views.web.server import Response

_PAGES = {"/": "fleet", "/satellite": "satellite", "/network": "network"}
_FILES = {
    "/page.css": ("text/css", ["page.css", "charts.css", "web/live.css"]),
    "/live.js": ("text/javascript", ["web/live.js"]),
    "/icon.svg": ("image/svg+xml", ["web/icon.svg"]),
}
_SPANS_DAYS, _USUAL_DAYS = ("2", "7", "30"), "7"
_FIRST_ROWS = 50


class Site:
    """Addresses are relative, so a proxy may put it under any prefix. A name goes in the query, where any is safe."""

    def __init__(self, listener: Listener, past: Past, leap_seconds: LeapSeconds) -> None:
        self._listener, self._past, self._leap_seconds = listener, past, leap_seconds

    def answer(self, path: str, query: Mapping[str, str]) -> Response:
        if path in _FILES:
            media_type, names = _FILES[path]
            return Response("\n".join(map(_render, names)), media_type)
        page, part, days = _PAGES.get(path), query.get("part"), query.get("days", _USUAL_DAYS)
        name = query.get("name", "") if page == "satellite" else NETWORK
        if page is None or part not in (None, "now", "past") or (page, part) == ("fleet", "past"):
            return Response.refusal(HTTPStatus.NOT_FOUND, "There is no such page.")
        if days not in _SPANS_DAYS:
            return Response.refusal(HTTPStatus.BAD_REQUEST, f"days must be one of {', '.join(_SPANS_DAYS)}.")
        is_known = page != "satellite" or name in self._listener.picture.names
        if not is_known:
            page, name = "unknown", query.get("name", "")

        def here(**changes: str) -> str:
            return f"?{urlencode({**query, **changes})}"

        parts = {}
        if part in (None, "now"):
            with self._listener.lock:
                parts["now"] = Markup(self._now(page, name, query))
        if part in (None, "past") and page != "fleet":
            parts["past"] = Markup(self._past.drawn(name, int(days)) if is_known else "")
        if part:  # an open page goes on, and says so, while its satellite is out of the configuration
            return Response(parts[part])
        context = {"page": page, "parts": parts, "here": here, "query": query, "spans": _SPANS_DAYS, "days": days}
        return Response(_render("web/page.html", **context), status=HTTPStatus.OK if is_known else HTTPStatus.NOT_FOUND)

    def _now(self, page: str, name: str, query: Mapping[str, str]) -> str:
        picture = self._listener.picture
        context: dict[str, Any] = {"name": name, "href": href, "picture": picture}
        if page == "fleet":
            context |= self._fleet(picture, query.get("find", "").strip(), "all" in query)
        elif page != "unknown":
            context |= {"now": picture.of(name), "service": picture.of(SERVICE), "network": picture.of(NETWORK)}
        fresh = freshness(self._listener, self._leap_seconds, name if page == "satellite" else None)
        return _render(f"web/{page}.html", fresh=fresh, **context)

    def _fleet(self, picture: Picture, find: str, in_full: bool) -> dict[str, Any]:
        satellites = picture.satellites
        found = [each for each in satellites if find.casefold() in " ".join([each.name, *each.troubles]).casefold()]
        now = picture.heartbeat.time if picture.heartbeat and self._listener.is_live else None
        return {
            "counts": Counter(each.level for each in satellites),
            "fleet": tables.fleet(found if in_full else found[:_FIRST_ROWS], href, self._leap_seconds, now),
            "found": len(found),
            "find": find,
            "all_href": f"?{urlencode({'find': find, 'all': 1})}",
        }


def href(name: str) -> str:
    return "network" if name in (SERVICE, NETWORK) else f"satellite?{urlencode({'name': name})}"


def _render(template: str, **context: object) -> str:
    return templates().get_template(template).render(**context)
