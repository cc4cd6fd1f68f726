"""Makes one forecast of the members', by their recent errors, and keeps what that takes from day to day."""
