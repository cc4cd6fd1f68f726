"""What the tests of `swarmcast prune` share."""

from datetime import UTC, datetime, timedelta


def in_days(days):
    return datetime.now(UTC) + timedelta(days)


def contents(folder):
    """The size and the time of writing of every file."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): (path.stat().st_size, path.stat().st_mtime_ns) for path in files}


def bytes_gone(before, after):
    return sum(size for name, (size, _) in before.items() if name not in after)


def names(pruned, kind):
    assert pruned.failures == ()
    return [deleted.name for each in pruned.kinds if each.kind == kind for deleted in each.deleted]
