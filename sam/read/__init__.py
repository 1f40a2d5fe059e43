"""Reading files as they were published, and mapping them to a project's classifications."""
