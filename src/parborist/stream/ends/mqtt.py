"""MQTT topics, at QoS 1. The client reconnects by itself; messages are acknowledged when told."""

import queue
import threading
from collections import deque
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from parborist.errors import ParboristError, unknown
from parborist.stream.ends.addresses import Topic
from parborist.stream.ends.base import CONNECT_SECONDS, Chunk, Setting, Sink, Source
from parborist.stream.reading import one_line

AT_ONCE = 500
MOST_UNDER_WAY = 500
LEAST_IN_FLIGHT, MOST_IN_FLIGHT = 10_000, 65_535
SESSION_SECONDS = 7 * 86_400
SETTINGS = "cafile", "certfile", "keyfile", "keyfile_password", "client_id", "version"


class _Client:
    """Connects at once, so that a wrong address is an error. Later trouble is a warning."""

    def __init__(self, topic: Topic, setting: Setting, name: str) -> None:
        self.label, self._topic, self._setting = topic.label, topic, setting
        for each in set(topic.settings) - set(SETTINGS):
            raise unknown("MQTT setting", each, [*SETTINGS, "user", "password"])
        if (version := topic.settings.get("version", "5")) not in ("5", "3.1.1"):
            raise unknown("MQTT version", version, ["5", "3.1.1"])
        self._five = version == "5"
        self._client = Client(
            CallbackAPIVersion.VERSION2,
            name,
            clean_session=None if self._five else not name,
            protocol=MQTTv5 if self._five else MQTTv311,
            manual_ack=True,
        )
        self._client.on_connect, self._client.on_disconnect = self._connected, self._dropped
        self._client.reconnect_delay_set(1, 4)
        self._answered, self._closing = threading.Event(), False
        self._refusal: object = None

    def _connect(self, properties: Properties | None) -> None:
        topic, given = self._topic, self._topic.settings.get
        files = given("cafile"), given("certfile"), given("keyfile")
        secure = topic.secure or any(files)
        try:
            if secure:
                self._client.tls_set(*files, keyfile_password=given("keyfile_password"))
            if topic.user:
                self._client.username_pw_set(topic.user, topic.password)
            place = urlsplit(f"//{topic.hosts}")
            session: dict[str, Any] = {"clean_start": not properties, "properties": properties}
            port = place.port or (8883 if secure else 1883)
            self._client.connect(place.hostname or "", port, **(session if self._five else {}))
        except (OSError, ValueError) as error:
            raise topic.unreachable(getattr(error, "strerror", None) or error) from None
        self._client.loop_start()
        if not self._answered.wait(CONNECT_SECONDS) or self._refusal:
            self.close()
            raise topic.unreachable(self._refusal or "it does not answer")

    def _connected(self, client: Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if reason.is_failure and not self._answered.is_set():
            self._refusal = reason
        self._answered.set()

    def _dropped(self, *_: Any) -> None:
        if self._answered.is_set() and not self._closing and not self._refusal:
            self._setting.warn(f"lost the connection to {self.label}; trying again")

    def _check(self) -> None:
        if self._refusal:
            raise ParboristError(
                f"{self.label} refused: {self._refusal}. Check this user's rights, then restart."
            )

    def close(self) -> None:
        self._closing = True
        self._client.disconnect()
        self._client.loop_stop()


class MqttSource(_Client, Source):
    """The broker keeps a session for us while we are away. A position counts messages."""

    remembers = True

    def __init__(self, topic: Topic, setting: Setting) -> None:
        super().__init__(topic, setting, topic.settings.get("client_id", setting.name))
        in_flight = min(max(2 * setting.most_held, LEAST_IN_FLIGHT), MOST_IN_FLIGHT)
        self._inbox: queue.Queue[tuple[bytes, int, int, int]] = queue.Queue(in_flight + 1)
        self._unacknowledged: deque[list[int]] = deque()
        self._connection = self._taken = 0
        self._client.on_message, self._client.on_subscribe = self._received, self._subscribed
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval, properties.ReceiveMaximum = SESSION_SECONDS, in_flight
        self._connect(properties)

    def read(self, timeout: float) -> Chunk | None:
        self._check()
        lines: list[bytes] = []
        with suppress(queue.Empty):
            while len(lines) < AT_ONCE:
                payload, *receipt = self._inbox.get(not lines, timeout)
                lines.append(one_line(payload))
                self._unacknowledged.append(receipt)
        self._taken += len(lines)
        return Chunk(lines, self._taken, len(lines) == AT_ONCE) if lines else None

    def rest(self) -> list[Chunk]:
        """A message sent at QoS 0 would not come again."""
        chunks = (self.read(0) for _ in range(self._inbox.qsize() // AT_ONCE + 1))
        return list(filter(None, chunks))

    def commit(self, position: int) -> None:
        while self._taken - len(self._unacknowledged) < position:
            number, quality, connection = self._unacknowledged.popleft()
            # After a new connection the broker sends it again, and that copy is acknowledged.
            if connection == self._connection:
                self._client.ack(number, quality)

    def close(self) -> None:
        """A broker may drop acknowledgements that it has not read yet, so ask it something last."""
        self._closing, answered = True, threading.Event()
        self._client.on_unsubscribe = lambda *_: answered.set()
        if self._taken and self._client.is_connected():
            self._client.unsubscribe("parborist/none")
            answered.wait(2)
        super().close()

    def _connected(self, client: Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if reason.is_failure:
            super()._connected(client, _, flags, reason, __)
            return
        if self._connection and not flags.session_present:
            self._setting.warn(f"{self.label} kept no session: events sent meanwhile are missing")
        self._connection += 1
        try:
            if self._five:
                client.subscribe(self._topic.name, options=SubscribeOptions(1, retainHandling=1))
            else:
                client.subscribe(self._topic.name, 1)
        except ValueError as error:
            self._refusal = error
            self._answered.set()

    def _subscribed(self, client: Client, _: Any, number: int, reasons: Any, __: Any) -> None:
        self._refusal = next((each for each in reasons if each.is_failure), None)
        self._answered.set()

    def _received(self, client: Client, _: Any, message: MQTTMessage) -> None:
        self._answered.set()
        while not self._closing:
            with suppress(queue.Full):
                entry = bytes(message.payload), message.mid, message.qos, self._connection
                return self._inbox.put(entry, timeout=0.2)
        return None


class MqttSink(_Client, Sink):
    def __init__(self, topic: Topic, setting: Setting) -> None:
        if {"#", "+"} & set(topic.name):
            raise ParboristError(
                f"Cannot publish to {topic.label}: name one topic, with no + or #."
            )
        super().__init__(topic, setting, "")
        self._done, self._progress = 0, threading.Event()
        self._client.on_publish = self._published
        self._connect(None)

    def write(self, text: bytes, keys: list[Any] | None = None) -> None:
        for line in text.split(b"\n")[:-1]:
            self.write_whole(line)

    def write_whole(self, message: bytes) -> None:
        self._wait(MOST_UNDER_WAY)
        self._client.publish(self._topic.name, message.removesuffix(b"\n"), qos=1)
        self.sent += 1

    def delivered(self) -> int:
        self._check()
        return self._done

    def flush(self) -> None:
        self._wait(0)

    def _wait(self, most: int) -> None:
        while self.sent - self.delivered() > most:
            self._setting.check_patience(self.label)
            self._progress.wait(0.05)
            self._progress.clear()

    def _published(self, client: Client, _: Any, number: int, reason: Any, __: Any) -> None:
        """A broker acknowledges messages in the order in which they were sent."""
        if reason.is_failure:
            self._refusal = reason
        elif not self._refusal:
            self._done += 1
        self._progress.set()
