"""What every launch file imports, the copies that users have made included."""

from minifleet.ros.launch.description import describe

__all__ = ["describe"]
