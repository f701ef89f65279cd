"""Connections: the part of a path between a vertex of the receiver's subpath and one of the transmitter's."""
