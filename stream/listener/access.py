"""Who may connect to the listener."""

import os
import ssl
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from stream.errors import UserError
from stream.settings.listen import Listen


def check_exposure(listen: Listen, host: str) -> None:
    """Refuses to open a numeric address beyond loopback to whoever can reach it."""
    if not (_address(host).is_loopback or listen.client_ca_file or listen.allow):
        raise UserError(
            f"anyone who can reach {listen.address} could send visits; list the senders in "
            "listen.allow, or ask for their certificates with listen.cert_file and "
            "listen.client_ca_file"
        )


def is_allowed(listen: Listen, host: str) -> bool:
    sender = _address(host)
    return not listen.allow or any(sender in ip_network(allowed) for allowed in listen.allow)


def tls_context(listen: Listen) -> ssl.SSLContext | None:
    if not (file := listen.cert_file):
        return None
    # A bare context, so that the system's authorities cannot vouch for a sender.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        password = os.environ.get("TOCSIN_LISTEN_KEY_PASSWORD", "")
        context.load_cert_chain(file, listen.key_file, password)
        if file := listen.client_ca_file:
            context.load_verify_locations(file)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        has_key = listen.key_file and file == listen.cert_file
        key = f" with its key {listen.key_file}" if has_key else ""
        raise UserError(f"cannot use the certificate {file}{key}: {error.strerror}") from None
    return context


def _address(host: str) -> IPv4Address | IPv6Address:
    address = ip_address(host)
    return getattr(address, "ipv4_mapped", None) or address
