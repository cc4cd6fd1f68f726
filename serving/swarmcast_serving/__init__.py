"""The BentoML service, and the folder of forecasters that is all it knows."""

SERVICE = "swarmcast_serving.service:Swarmcast"
WORKERS_VARIABLE = "SWARMCAST_WORKERS"
