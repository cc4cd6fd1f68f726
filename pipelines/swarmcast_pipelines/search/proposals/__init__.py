"""Where candidates come from: the samplers, and what they vary."""
