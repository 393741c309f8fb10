"""Joining a restored track's products to those that were published before the restart."""

from collections.abc import Iterable

from msgspec.structs import replace

from tracker.astro.timescales import LeapSeconds
from tracker.client.wire import decode_published, identity_of
from tracker.messages import Alarm, Maneuver, Product
from tracker.store.writer import Record


class Resumption:
    """A restored track works again through what came after its checkpoint. Subscribers have seen that already."""

    def __init__(self, published: Iterable[Record], leap_seconds: LeapSeconds) -> None:
        self._leap_seconds = leap_seconds
        self._published = {(record.topic, record.id): record for record in published}
        self._floors_ns: dict[str, int] = {}
        self._newest_ns: dict[str, int] = {}
        for record in self._published.values():
            self._note(record.satellite, record.topic, leap_seconds.from_label(record.time))
        self._lasting: dict[tuple[str, str], Alarm | Maneuver] = {}

    def sift(self, products: Iterable[Product]) -> list[Product]:
        """The products that are no older than their topic's last. Alarms and maneuvers wait for `conclude`."""
        fresh = []
        for product in products:
            identity, time_ns = identity_of(product), self._leap_seconds.parse(product.time)
            is_past = time_ns <= self._newest_ns.get(product.satellite, time_ns - 1)
            if isinstance(product, Alarm | Maneuver) and is_past:
                self._lasting[identity] = product
            elif time_ns >= self._floors_ns.get(identity[0], time_ns):
                self._lasting.pop(identity, None)
                self._published.pop(identity, None)
                self._floors_ns[identity[0]] = time_ns
                fresh.append(product)
        return fresh

    def conclude(self) -> list[Product]:
        """Whatever puts subscribers right about alarms and maneuvers, now that the tracks have caught up."""
        products: list[Product] = []
        for identity, record in self._published.items():
            if (
                record.kind == "alarm"
                and identity not in self._lasting
                and (old := decode_published(record.body)).active
            ):
                cleared = replace(old, active=False, message="The restored track no longer shows this condition.")
                products.append(self._dated_now(cleared))
        for identity, product in self._lasting.items():
            if self._is_news(product, self._published.get(identity)):
                products.append(self._dated_now(product))
        return products

    def _is_news(self, product: Alarm | Maneuver, record: Record | None) -> bool:
        if record is None:
            return isinstance(product, Maneuver) or product.active
        old = decode_published(record.body)
        if isinstance(product, Alarm):
            return (product.active, product.severity) != (old.active, old.severity)
        return bool(replace(product, seq=old.seq, time=old.time) != old)

    def _dated_now(self, product: Product) -> Product:
        newest_ns = self._newest_ns[product.satellite]
        return replace(
            product,
            time=self._leap_seconds.format(max(newest_ns, self._floors_ns.get(identity_of(product)[0], newest_ns))),
        )

    def _note(self, satellite: str, topic: str, time_ns: int) -> None:
        self._floors_ns[topic] = max(self._floors_ns.get(topic, time_ns), time_ns)
        self._newest_ns[satellite] = max(self._newest_ns.get(satellite, time_ns), time_ns)
