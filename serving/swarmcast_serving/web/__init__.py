"""The HTTP side of the service: access control, how bodies are read, the routes and their description."""
