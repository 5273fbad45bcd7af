"""Where the users are: regions, placing users on land, and moving them."""

from .demand import make_demand
from .protocol import Demand, Users
from .region import Region, load_region

__all__ = ["Demand", "Region", "Users", "load_region", "make_demand"]
