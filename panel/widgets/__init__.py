"""The dock's widgets, which only show things and ask for them. Start at `form`."""
