"""Numbering messages within their topics, so that a subscriber can see a gap."""

from tracker.messages import Heartbeat, Product, topic_of


class Sequencer:
    """`counts` is the last number used on each topic."""

    def __init__(self, counts: dict[str, int] | None = None) -> None:
        self.counts = dict(counts or {})

    def stamp(self, message: Product | Heartbeat) -> str:
        """Give the message its `seq`, and return its topic."""
        topic = topic_of(message)
        message.seq = self.counts[topic] = self.counts.get(topic, 0) + 1
        return topic
