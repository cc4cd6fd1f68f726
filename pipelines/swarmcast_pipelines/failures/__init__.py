"""What a command does when it is interrupted, or when a disk or a server fails it."""
