import pytest

import swarmcast


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as the file load.csv, or a dict of them as a folder."""

    def read(content, **options):
        files = content if isinstance(content, dict) else {"load.csv": content}
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for name, data in files.items():
            (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return swarmcast.read(folder if isinstance(content, dict) else folder / "load.csv", **options)

    return read
