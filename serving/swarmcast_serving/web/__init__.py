"""The HTTP side of the service: who is let in, how bodies are read, the routes and their description."""
