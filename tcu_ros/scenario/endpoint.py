"""Where a MAVLink vehicle is reached, spelt as in pymavlink and MAVProxy."""

from __future__ import annotations

from dataclasses import dataclass

SCHEMES = {"udpin": "udpin", "udp": "udpin", "udpout": "udpout", "tcp": "tcp", "tcpin": "tcpin"}
FORMS = "udpin:, udpout:, tcp: or tcpin: and then HOST:PORT, or a device such as /dev/ttyACM0"


@dataclass(frozen=True)
class Endpoint:
    """A socket's host and port, or a serial device (scheme `serial`)."""

    scheme: str
    place: str
    port: int = 0

    @classmethod
    def parse(cls, text: str) -> Endpoint:
        """Read an endpoint, or raise ValueError with the forms that are understood."""
        if text.startswith("/"):
            return cls("serial", text)
        scheme, _, address = text.partition(":")
        host, _, port = address.partition(":")
        if scheme not in SCHEMES or not host or not port.isdecimal():
            raise ValueError(f"{text!r} is not an endpoint. Write {FORMS}")
        if not 0 < int(port) < 65536:
            raise ValueError(f"the port of {text!r} must be from 1 to 65535")
        return cls(SCHEMES[scheme], host, int(port))

    def far_end(self) -> Endpoint:
        """The endpoint that the vehicle opens to meet this one."""
        pairs = {"udpin": "udpout", "udpout": "udpin", "tcp": "tcpin", "tcpin": "tcp"}
        return Endpoint(pairs.get(self.scheme, self.scheme), self.place, self.port)

    def __str__(self) -> str:
        return self.place if self.scheme == "serial" else f"{self.scheme}:{self.place}:{self.port}"
