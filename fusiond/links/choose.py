"""Picks the link that a source's `port` names."""

from fusiond.address import NetworkAddress, parse_port
from fusiond.links.base import Link
from fusiond.links.file import FileLink
from fusiond.links.network import TcpLink, UdpLink
from fusiond.links.serial import SerialLink


def link_to(port: str, baud: int) -> Link:
    address = parse_port(port)
    if isinstance(address, NetworkAddress):
        return TcpLink(address) if address.scheme == "tcp" else UdpLink(address)
    return FileLink(address.path) if address.scheme == "file" else SerialLink(address.path, baud)
