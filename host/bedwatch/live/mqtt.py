"""Publishes one bed's readings. The network is paho's thread's business: nothing here waits for it until close()."""

import contextlib
import hashlib
import json
import os
import secrets
import socket
import ssl
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bedwatch.device.stream import Stream
from bedwatch.errors import BedwatchError, import_extra
from bedwatch.live import home_assistant
from bedwatch.presentation import names
from bedwatch.readings import Reading, json_line
from bedwatch.recordings.log import room

PASSWORD_VARIABLE = "BEDWATCH_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEP_ALIVE_S = 15  # a broker sends the last will after one and a half times this
_LONGEST_RETRY_S = 10
_GOODBYE_S = 1.0


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    prefix: str = "bedwatch"
    tls: ssl.SSLContext | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)


def parse_broker(url: str, ca_file: Path | None = None) -> Broker:
    """mqtt[s]://[USER@]HOST[:PORT][/PREFIX]. No message repeats the URL, which might hold a password."""
    import_extra("paho.mqtt.client", "mqtt")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
        if parts.scheme not in _PORTS or not host or port == 0 or "?" in url or "#" in url:
            raise ValueError
        host.encode("idna")
    except ValueError:
        raise BedwatchError("--mqtt takes mqtt://[USER@]HOST[:PORT][/PREFIX], or mqtts://... for TLS") from None
    if parts.password is not None:
        raise BedwatchError(f"other users could read a password in the --mqtt URL: put it in {PASSWORD_VARIABLE}")
    password = os.environ.get(PASSWORD_VARIABLE) or None
    if password and not parts.username:
        raise BedwatchError(f"{PASSWORD_VARIABLE} is set, so --mqtt needs a user too: {parts.scheme}://USER@{host}")
    prefix = unquote(parts.path).strip("/") or Broker.prefix
    if prefix.startswith("$") or {"+", "#"} & set(prefix) or not prefix.isprintable() or len(prefix) > 200:
        raise BedwatchError(
            "the topic prefix in --mqtt must be up to 200 printable characters, with no +, # or first $"
        )
    if ca_file and parts.scheme != "mqtts":
        raise BedwatchError("--mqtt-ca is for TLS: begin the --mqtt URL with mqtts://")
    try:
        tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "mqtts" else None
    except ssl.SSLError:
        raise BedwatchError(f"{ca_file} holds no certificate in PEM form") from None
    except OSError as error:
        raise BedwatchError(f"{ca_file}: {error.strerror}") from None
    return Broker(host, port or _PORTS[parts.scheme], prefix, tls, unquote(parts.username or "") or None, password)


def bed_id(name: str | None, board_id: object, port: str | None) -> str:
    """The bed's level of a topic. Its tag keeps two beds apart, however alike their names, wherever they are logged."""
    # Emulated boards, which are behind URLs, all have the same id. The demo's port, which is new each time, is None.
    is_unique = port is None or (board_id and "://" not in port)
    identity = board_id if is_unique else (board_id, socket.gethostname(), port)
    return f"{names.ascii_label(name or '') or 'bed'}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:8]}"


class Publisher:
    """One connection a bed, since a connection has only one last will."""

    def __init__(self, broker: Broker, stream: Stream, tell: Callable[[str], None], is_demo: bool = False) -> None:
        mqtt = import_extra("paho.mqtt.client", "mqtt")
        bed = bed_id(stream.bed, stream.description.get("id"), None if is_demo else stream.port)
        self.state = "connecting"
        self.topic = f"{broker.prefix}/{bed}"
        self._name = names.printable(stream.bed or bed)
        self._reading_topic, self._availability_topic = f"{self.topic}/reading", f"{self.topic}/availability"
        self._discovery = home_assistant.discovery(bed, self._name, stream.description, self.topic)
        self._tell = tell
        self._where = f"{broker.host}:{broker.port}"
        self._closed = False
        self._online: bool | None = None  # as last published on this connection
        self._room: dict[str, Any] | None = None  # likewise
        self._night: str | None = None

        # 23 characters, which every broker takes. At random, so that a second host cannot push this one off.
        client = self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, f"bedwatch{secrets.token_hex(7)}")
        client.will_set(self._availability_topic, "offline", qos=1, retain=True)
        if broker.user:
            client.username_pw_set(broker.user, broker.password and os.fsencode(broker.password))
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.on_connect, client.on_connect_fail = self._connected, self._not_connected
        client.on_disconnect = self._disconnected
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.connect_async(broker.host, broker.port, _KEEP_ALIVE_S)
        client.loop_start()

    def publish(self, reading: Reading, online: bool) -> None:
        """A reading that cannot go now is dropped: sent later, it would pass for a fresh one."""
        if self.state != "connected":
            return
        if not self._client.want_write():
            now = datetime.now().astimezone().isoformat(timespec="seconds")
            self._client.publish(self._reading_topic, json_line(reading, bed=self._name, time=now))
        if online != self._online:
            self._online = online
            self._client.publish(self._availability_topic, "online" if online else "offline", retain=True)

    def publish_night(self, night: dict[str, Any]) -> None:
        """From any thread. It names its own times, so it may wait for a broker that is down."""
        self._night = json.dumps(night)
        self._send_night()

    def _send_night(self) -> None:
        if self._night and self.state == "connected":
            self._client.publish(f"{self.topic}/night", self._night, qos=1, retain=True)

    def publish_room(self, days: float) -> None:
        """`days` of logging are left, or 0 on a full disk."""
        news = {"state": "full" if not days else "low" if room.warning(days) else "ok", "room_days": int(days)}
        if self.state == "connected" and news != self._room:
            self._room = news
            self._client.publish(f"{self.topic}/log", json.dumps(news), retain=True)

    def close(self) -> None:
        """If the goodbye does not get through, the connection is just dropped, and the broker sends the last will."""
        self._closed = True
        with contextlib.suppress(RuntimeError, ValueError):
            self._client.publish(self._availability_topic, "offline", qos=1, retain=True).wait_for_publish(_GOODBYE_S)
        self._client.disconnect()  # which also ends paho's thread; that may be stuck connecting, so it is not awaited

    def _connected(self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            advice = f" (check the user and {PASSWORD_VARIABLE})" if reason.value in (134, 135) else ""
            self._become("refused", f"{self._where} refuses us: {str(reason).lower()}{advice}; still trying")
            return
        for topic, config in self._discovery.items():
            client.publish(topic, json.dumps(config), retain=True)
        self._online = self._room = None
        self._become("connected", f"publishing to {self.topic} on {self._where}")
        self._send_night()

    def _not_connected(self, _client: Any, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the failure, but does not pass it on
        if isinstance(error, ssl.SSLCertVerificationError):
            why = f"its certificate is not trusted ({error.verify_message}; --mqtt-ca names your own authority)"
        else:
            why = getattr(error, "strerror", None) or str(error)
        self._become("unreachable", f"cannot connect to {self._where}: {why}; still trying")

    def _disconnected(self, *_: Any) -> None:
        if self.state == "connected":
            self._become("unreachable", f"lost {self._where}; still trying")
        elif self.state == "connecting":
            self._become("unreachable", f"{self._where} does not answer as a broker (mqtts://?); still trying")

    def _become(self, state: str, words: str) -> None:
        if state != self.state and not self._closed:
            self.state = state
            self._tell(f"MQTT: {words}")
