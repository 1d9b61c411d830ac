"""Kafka topics. The client reconnects by itself; offsets are committed only when told."""

import logging
import time
from collections import deque
from functools import partial
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from parborist.errors import ParboristError
from parborist.stream.ends.addresses import Topic
from parborist.stream.ends.base import CONNECT_SECONDS, Chunk, Setting, Sink, Source
from parborist.stream.reading import one_line

AT_ONCE = 500
_QUIET = logging.Logger("librdkafka", logging.CRITICAL + 1)
_DENIED = KafkaError._AUTHENTICATION, KafkaError._SSL


class _Client:
    """Connects at once, so that a wrong address is an error. Later trouble is a warning."""

    def __init__(self, kind: Any, topic: Topic, setting: Setting, own: dict[str, Any]) -> None:
        self.label, self._topic, self._setting = topic.label, topic, setting
        self._errors: deque[KafkaError] = deque(maxlen=10)
        self._connected = False
        settings = {"bootstrap.servers": topic.hosts, "reconnect.backoff.max.ms": 2000}
        settings |= {"topic.metadata.refresh.interval.ms": 10_000, "socket.nagle.disable": True}
        settings["security.protocol"] = "sasl_" * bool(topic.user) + (
            "ssl" if topic.secure else "plaintext"
        )
        if topic.user:
            settings |= {"sasl.mechanism": "PLAIN", "sasl.username": topic.user}
            settings["sasl.password"] = topic.password or ""
        fixed = {"error_cb": self._failed, "logger": _QUIET}
        if kind is Consumer:
            fixed |= {"enable.auto.commit": False}
        try:
            self._client = kind({**settings, **own, **topic.settings, **fixed})
        except KafkaException as error:
            why = topic.explain(error.args[0].str())
            raise ParboristError(f"A setting of {self.label} is wrong: {why}.") from None
        self._connect()

    def _connect(self) -> None:
        deadline = time.monotonic() + CONNECT_SECONDS
        while not self._connected:
            try:
                self._client.list_topics(timeout=2)
                self._connected = True
            except KafkaException as error:
                self._client.poll(0)
                causes = [e for e in self._errors if e.code() != KafkaError._ALL_BROKERS_DOWN]
                cause = causes[-1] if causes else error.args[0]
                if cause.code() in _DENIED or time.monotonic() > deadline:
                    raise self._topic.unreachable(cause.str()) from None

    def _failed(self, error: KafkaError) -> None:
        self._errors.append(error)
        if error.fatal():
            raise self._refusal(error)
        if self._connected and error.code() in (KafkaError._ALL_BROKERS_DOWN, *_DENIED):
            self._setting.warn(f"lost the connection to {self.label}; trying again")

    def _refusal(self, error: KafkaError) -> ParboristError:
        return ParboristError(
            f"{self.label} refused: {self._topic.explain(error.str())}. Check the topic, this "
            "user's rights, and that --max-size is below the broker's limit; then restart."
        )


class KafkaSource(_Client, Source):
    """A position maps partitions to their next offsets."""

    remembers = True

    def __init__(self, topic: Topic, setting: Setting) -> None:
        own = {"group.id": setting.name, "auto.offset.reset": "earliest"}
        own |= {"session.timeout.ms": "6000", "heartbeat.interval.ms": "1000"}
        # A slow reader must slow us down, not put us out of the group or fill our memory.
        own |= {"max.poll.interval.ms": "86400000", "queued.max.messages.kbytes": "4096"}
        own |= {"queued.min.messages": "20000", "fetch.queue.backoff.ms": "10"}
        super().__init__(Consumer, topic, setting, {**own, "fetch.wait.max.ms": "100"})
        self._offsets: dict[int, int] = {}
        self._committed: dict[int, int] = {}
        self._client.subscribe([topic.name])

    def read(self, timeout: float) -> Chunk | None:
        if (first := self._client.poll(timeout)) is None:
            return None
        lines, keys = [], []
        for message in [first, *self._client.consume(AT_ONCE - 1, 0)]:
            if (error := message.error()) is None:
                lines.append(one_line(message.value() or b"null"))
                keys.append((message.key(), message.headers()))
                self._offsets[message.partition()] = message.offset() + 1
            elif error.fatal() or "AUTHORIZATION" in error.name():
                raise self._refusal(error)
            else:
                self._setting.warn(f"{self.label}: {self._topic.explain(error.str())}; waiting")
        return Chunk(lines, dict(self._offsets), len(lines) == AT_ONCE, keys)

    def commit(self, position: dict[int, int]) -> None:
        moved = {p: offset for p, offset in position.items() if self._committed.get(p) != offset}
        self._committed = position
        self._send(moved)

    def close(self) -> None:
        """Leaving the group waits for the commits under way."""
        self._client.close()

    def _send(self, offsets: dict[int, int]) -> None:
        places = [TopicPartition(self._topic.name, *each) for each in offsets.items()]
        if places:
            self._client.commit(offsets=places, asynchronous=True)


class KafkaSink(_Client, Sink):
    """Events keep their keys and headers. Those with no key share a partition, and so an order."""

    def __init__(self, topic: Topic, setting: Setting) -> None:
        own: dict[str, Any] = {"acks": "all", "max.in.flight": 1, "message.timeout.ms": 0}
        own |= {"partitioner": "murmur2", "sticky.partitioning.linger.ms": 0, "linger.ms": 0}
        own |= {"queue.buffering.max.messages": 20_000, "queue.buffering.max.kbytes": 32_768}
        own |= {"message.max.bytes": min(2 * setting.max_size + (1 << 17), 10**9)}
        super().__init__(Producer, topic, setting, {**own, "batch.size": 500_000})
        self._under_way: deque[list[int]] = deque()

    def write(self, text: bytes, keys: list[Any] | None = None) -> None:
        self._send(text.split(b"\n")[:-1], keys)

    def write_whole(self, message: bytes) -> None:
        self._send([message.removesuffix(b"\n")], None)

    def delivered(self) -> int:
        self._client.poll(0)
        while self._under_way and not self._under_way[0][0]:
            self._under_way.popleft()
        return self.sent - len(self._under_way)

    def flush(self) -> None:
        while self._client.flush(0.2):
            self._setting.check_patience(self.label)

    def close(self) -> None:
        self._client.flush(1)

    def _send(self, messages: list[bytes], keys: list[Any] | None) -> None:
        self._under_way.append(left := [len(messages)])
        self.sent += 1
        done = partial(self._arrived, left)
        for message, (key, headers) in zip(
            messages, keys or [(None, None)] * len(messages), strict=True
        ):
            while True:
                try:
                    self._client.produce(
                        self._topic.name, message, key, headers=headers, on_delivery=done
                    )
                    break
                except BufferError:
                    self._setting.check_patience(self.label)
                    self._client.poll(0.1)
                except KafkaException as error:
                    raise self._refusal(error.args[0]) from None

    def _arrived(self, left: list[int], error: KafkaError | None, _: object) -> None:
        if error is not None:
            raise self._refusal(error)
        left[0] -= 1
