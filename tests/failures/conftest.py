from tests.tiny_project import tiny  # noqa: F401
