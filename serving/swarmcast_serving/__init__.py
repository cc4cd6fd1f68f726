"""The BentoML service, which reads only a folder of forecasters and knows nothing of projects."""

SERVICE = "swarmcast_serving.service:Swarmcast"
WORKERS_VARIABLE = "SWARMCAST_WORKERS"
