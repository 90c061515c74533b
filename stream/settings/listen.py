"""The `[listen]` table."""

from ipaddress import ip_network
from typing import Annotated

from msgspec import Meta

from stream.settings.durations import Duration
from stream.settings.kafka import split_address
from stream.settings.section import Section

DEFAULT_METRICS = "127.0.0.1:9465"


class Listen(Section, frozen=True, kw_only=True):
    """How `tocsin listen` takes HL7 over MLLP. A message may have `limits.record_bytes`."""

    address: Annotated[
        str, Meta(description="HOST:PORT; beyond loopback it needs `allow` or `client_ca_file`")
    ] = "127.0.0.1:2575"
    allow: Annotated[
        tuple[str, ...],
        Meta(description="The only senders, as addresses or networks such as `10.1.2.0/24`"),
    ] = ()
    cert_file: Annotated[
        str | None, Meta(description="The listener's certificate, in PEM; turns on TLS")
    ] = None
    key_file: Annotated[
        str | None, Meta(description="Its private key, if that is not in the same file")
    ] = None
    client_ca_file: Annotated[
        str | None, Meta(description="Each sender needs a certificate from one of these")
    ] = None
    connections: Annotated[int, Meta(ge=1, le=1000, description="The most at one time")] = 100
    idle: Annotated[
        Duration, Meta(description="A connection with no message for this long is closed")
    ] = Duration("1h")
    message_timeout: Annotated[
        Duration, Meta(description="Likewise one on which a message takes this long to come")
    ] = Duration("1m")
    kafka_timeout: Annotated[
        Duration, Meta(description="Likewise one whose message Kafka has not taken in this time")
    ] = Duration("20s")
    metrics: Annotated[
        str | None,
        Meta(description=f"HOST:PORT of /metrics; by default {DEFAULT_METRICS}, if that is free"),
    ] = None

    def __post_init__(self) -> None:
        split_address(self.address, "address")
        if self.metrics is not None:
            split_address(self.metrics, "metrics")
        for allowed in self.allow:
            try:
                network = ip_network(allowed)
            except ValueError:
                raise ValueError(
                    f"allow takes addresses such as 10.1.2.3 and networks such as 10.1.2.0/24, "
                    f"which {allowed!r} is not"
                ) from None
            if network.prefixlen == 0:
                raise ValueError(f"allow has {allowed}, which is everyone; list the senders")
        if (self.key_file or self.client_ca_file) and not self.cert_file:
            raise ValueError("key_file and client_ca_file need cert_file")
        for name in ("idle", "message_timeout", "kafka_timeout"):
            if getattr(self, name).seconds < 1:
                raise ValueError(f"{name} must be at least 1s")
        if self.kafka_timeout.seconds > 300:
            raise ValueError("kafka_timeout must be at most 5m")
