"""The body, the terms that act on it, its thrusters, and the record of a flight."""

from .body import Body
from .flight import Flight
from .thrusters import Thrusters
from .vehicle import Vehicle

__all__ = ["Body", "Flight", "Thrusters", "Vehicle"]
