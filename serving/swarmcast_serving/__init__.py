"""The BentoML service, and the folder of forecasters that is all it knows."""
