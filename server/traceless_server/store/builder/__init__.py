"""Turn chunks of edges into a graph's shared sections, in bounded private memory."""

from traceless_server.store.builder.build import Tuning
from traceless_server.store.builder.builder import Builder, Built, warm_up

__all__ = ["Builder", "Built", "Tuning", "warm_up"]
