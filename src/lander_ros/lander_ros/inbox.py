"""Messages that wait for their cycle. DDS orders each topic, but not one topic against another."""

from collections import deque

from lander_ros.wire.messages import Message, read_stamp

CAPACITY = 10_000


class Inbox(deque[tuple[int, Message]]):
    """Stamps and messages of one topic, in order of arrival."""

    def __init__(self) -> None:
        super().__init__(maxlen=CAPACITY)

    def receive(self, message: Message) -> None:
        self.append((read_stamp(message), message))

    def holds(self, stamp_ns: int) -> bool:
        return any(stamp == stamp_ns for stamp, _ in self)

    def take(self, stamp_ns: int) -> Message | None:
        """The first message with this stamp. Those before it came too late, and are dropped."""
        if not self.holds(stamp_ns):
            return None
        while True:
            stamp, message = self.popleft()
            if stamp == stamp_ns:
                return message
